# shellcheck shell=bash
# Installs an MQTT broker and simulated VDA 5050 vehicles. Source it after system.sh.

# shellcheck disable=SC2154 # system.sh sets root.
vehicles=$root/.tools/vehicles

need_broker() {
  # Debian puts it there, and only root has that on its path.
  export PATH=$PATH:/usr/sbin
  need_packages mosquitto
}

use_npm_vehicles() {
  need_npm_packages vehicles
  export NODE_PATH=$vehicles/node_modules
}
