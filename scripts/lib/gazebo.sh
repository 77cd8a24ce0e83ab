# shellcheck shell=bash
# Gazebo 11 for the physics test: the machine's own, or else Debian 11's in a chroot under .tools/.

# shellcheck source=scripts/lib/system.sh
source "$(dirname "${BASH_SOURCE[0]}")/system.sh"

gazebo_root=$root/.tools/gazebo

install_gazebo() {
  ((EUID == 0)) || die "Gazebo 11 is missing. Install gazebo and libgazebo-dev, or run this as root for a chroot"
  need_packages debootstrap
  say "installing Gazebo 11 into .tools/gazebo (about 5 minutes, 3 GB)"
  rm -rf --one-file-system "$gazebo_root"
  quietly debootstrap --variant=minbase bullseye "$gazebo_root"
  DEBIAN_FRONTEND=noninteractive quietly chroot "$gazebo_root" \
    apt-get install -y --no-install-recommends gazebo gazebo-plugin-base libgazebo-dev g++ pkg-config
  quietly chroot "$gazebo_root" apt-get clean
}

# Sets GAZEBO_ROOT to the folder that has Gazebo as its root.
need_gazebo() {
  if command -v gzserver >/dev/null && pkg-config --exists gazebo; then
    export GAZEBO_ROOT=/
  else
    once "$gazebo_root.stamp" "bullseye" install_gazebo
    export GAZEBO_ROOT=$gazebo_root
  fi
}
