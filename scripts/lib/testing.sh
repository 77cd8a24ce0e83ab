# shellcheck shell=bash
# What the scripts that run tests and benchmarks share.

# shellcheck source=scripts/lib/ros.sh
source "$(dirname "${BASH_SOURCE[0]}")/ros.sh"

# Makes the pinned test tools importable beside ROS's own Python modules.
use_test_tools() {
  local folder
  need_tools test "$root/scripts/lib/tools.txt"
  for folder in "$root"/.tools/test/lib/python3*/site-packages; do
    export PYTHONPATH=${PYTHONPATH:+$PYTHONPATH:}$folder
  done
  export PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 PYTEST_PLUGINS=xdist.plugin
}

# Runs a command in a network of its own with only loopback, where the system allows that. It gets its own shared memory
# too, through which Fast DDS would reach into the other networks.
isolated() {
  stay_on_this_machine
  if ((EUID == 0)) && unshare --net --mount true 2>/dev/null; then
    need_packages iproute2
    AGV_OWN_NETWORK=1 unshare --net --mount bash -c 'ip link set lo up && mount -t tmpfs none /dev/shm && exec "$@"' - "$@"
  else
    "$@"
  fi
}
