# shellcheck shell=bash
# Installs an MQTT broker and simulated VDA 5050 vehicles. Source it after system.sh.

# shellcheck disable=SC2154 # system.sh sets root.
vehicles=$root/.tools/vehicles

need_broker() {
  # Debian puts it there, and only root has that on its path.
  export PATH=$PATH:/usr/sbin
  need_packages mosquitto
}

install_npm_vehicles() {
  mkdir -p "$vehicles"
  cp "$root"/scripts/lib/vehicles/package{,-lock}.json "$vehicles"
  quietly npm ci --prefix "$vehicles" --ignore-scripts --no-audit --no-fund
}

use_npm_vehicles() {
  need_packages nodejs npm
  once "$vehicles.stamp" "$(key_of "$root/scripts/lib/vehicles/package-lock.json")" install_npm_vehicles
  export NODE_PATH=$vehicles/node_modules
}
