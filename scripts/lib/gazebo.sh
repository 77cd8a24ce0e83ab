# shellcheck shell=bash
# Gazebo Harmonic for the physics tests: the machine's own, or else a copy under .tools/.

# shellcheck source=scripts/lib/system.sh
source "$(dirname "${BASH_SOURCE[0]}")/system.sh"

install_harmonic() {
  say "installing Gazebo Harmonic into .tools/harmonic (about a minute, 3 GB)"
  make_conda_env "$@"
}

# Sets HARMONIC_PREFIX to the folder that has Harmonic's bin/gz.
need_harmonic() {
  local copy=$root/.tools/harmonic packages=(gz-sim8=8.10.0 gz-tools2=2.0.3)
  if command -v gz >/dev/null && HARMONIC_PREFIX=$(pkg-config --variable=prefix gz-sim8 2>/dev/null); then
    export HARMONIC_PREFIX
  elif command -v micromamba >/dev/null; then
    once "$copy.stamp" "$(key_of - <<<"${packages[*]}")" install_harmonic "$copy" "${packages[@]}"
    export HARMONIC_PREFIX=$copy
  else
    die "Gazebo Harmonic is missing. Install it, or else micromamba, which then installs a copy"
  fi
}
