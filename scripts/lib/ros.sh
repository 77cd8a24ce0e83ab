# shellcheck shell=bash
# Finds or installs ROS 2, and builds this package against it, all under .ros/.

# shellcheck source=scripts/lib/system.sh
source "$(dirname "${BASH_SOURCE[0]}")/system.sh"

wheels=$root/.ros/jazzy
prefix=$root/.ros/install

prepend() { export "$1=$2${!1:+:${!1}}"; }

install_wheels() {
  [[ $(uname -sm) == "Linux x86_64" ]] || die "the ROS 2 wheels need x86-64 Linux. Install ROS 2 and source it."
  python3 -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 13))' ||
    die "the ROS 2 wheels need Python 3.10 to 3.13. Install ROS 2 and source it."
  need_packages patchelf python3-venv
  say "no ROS 2 is sourced: installing Jazzy into .ros/ (about a minute)"
  make_venv "$wheels" "$root/scripts/lib/ros-wheels.txt"
  repair_wheels
}

repair_wheels() {
  local python_headers numpy_headers library needed
  # The CMake files name header folders of the machine that built the wheels.
  python_headers=$("$wheels/bin/python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
  numpy_headers=$("$wheels/bin/python" -c 'import numpy; print(numpy.get_include())')
  grep -rlZ /opt/python/ "$wheels"/share/*/cmake | xargs -0 sed -i -E \
    -e "s|/opt/python/[^\";]*/numpy/_?core/include|$numpy_headers|g" \
    -e "s|/opt/python/[^\";]*/include/python3[.0-9]*|$python_headers|g"
  # r2r links this library, which the wheels leave out.
  ln -sf librmw_fastrtps_cpp.so "$wheels/lib/librmw_implementation.so"
  # Some C libraries pull in Python's, whose symbols only a Python process has.
  for library in "$wheels"/lib/*.so; do
    [[ $library == *__rosidl_generator_py.so ]] && continue
    for needed in $(patchelf --print-needed "$library" | grep __rosidl_generator_py); do
      patchelf --remove-needed "$needed" "$library"
    done
  done
}

use_wheels() {
  local folder
  once "$wheels.stamp" "$(key_of "$root/scripts/lib/ros-wheels.txt")" install_wheels
  export ROS_DISTRO=jazzy ROS_VERSION=2 ROS_PYTHON_VERSION=3
  prepend PATH "$wheels/bin"
  prepend AMENT_PREFIX_PATH "$wheels"
  prepend CMAKE_PREFIX_PATH "$wheels"
  for folder in "$wheels"/lib/python3*/site-packages/ros_*.libs "$wheels/lib"; do
    prepend LD_LIBRARY_PATH "$folder"
  done
}

# build_package SOURCE NAME [CMAKE_OPTION...]
build_package() {
  local build=$root/.ros/build/$2
  quietly cmake -S "$1" -B "$build" -DCMAKE_INSTALL_PREFIX="$prefix" -DBUILD_TESTING=OFF \
    -DPython3_EXECUTABLE="$(command -v python3)" "${@:3}"
  quietly cmake --build "$build" --parallel "$(nproc)" --target install
}

build_messages() {
  local package
  say "building the messages"
  rm -rf "$root/.ros/build" "$prefix"
  build_package "$root" agv_scheduler -DAGV_SCHEDULER_MESSAGES_ONLY=ON
  if [[ $AMENT_PREFIX_PATH == *"$wheels"* ]]; then
    for package in "$root"/tests/*_msgs; do build_package "$package" "${package##*/}"; done
  fi
  # r2r does not notice that a message has changed.
  quietly cargo clean --manifest-path "$root/Cargo.toml" -p r2r_msg_gen -p r2r
  quietly cargo clean --manifest-path "$root/Cargo.toml" -p r2r_msg_gen -p r2r --release
}

use_messages() {
  local folder
  once "$prefix.stamp" "$(key_of "$root"/{msg/*,srv/*,CMakeLists.txt,tests/*_msgs/*/*} - <<<"$ROS_DISTRO")" build_messages
  [[ :$AMENT_PREFIX_PATH: == *":$prefix:"* ]] && return
  prepend AMENT_PREFIX_PATH "$prefix"
  prepend LD_LIBRARY_PATH "$prefix/lib"
  prepend PATH "$prefix/lib/agv_scheduler"
  for folder in "$prefix"/{,local/}lib/python3*/*-packages; do
    if [[ -d $folder ]]; then prepend PYTHONPATH "$folder"; fi
  done
}

# Puts ROS 2 and this package's messages into the environment.
use_ros() {
  local lock
  need_rust
  need_packages cmake make g++ libclang-dev python3-dev
  mkdir -p "$root/.ros"
  # Two terminals may start at once.
  exec {lock}>"$root/.ros/lock"
  flock "$lock"
  [[ -n ${ROS_DISTRO:-} && -n ${AMENT_PREFIX_PATH:-} ]] || use_wheels
  use_messages
  exec {lock}>&-
}

# link FILE NAME. A link that is right stays, as another terminal may be using it.
link() {
  mkdir -p "${2%/*}"
  [[ $2 -ef $1 ]] || ln -sf "$1" "$2"
}

# Builds the executables, and links them and the launch files where `ros2` looks for them.
build_nodes() {
  local source name release=${CARGO_TARGET_DIR:-$root/target}/release
  [[ -x $release/scheduler_node ]] || say "building the nodes (a few minutes, the first time)"
  (cd "$root" && cargo build --quiet --release --locked --features ros >&2)
  for source in "$root"/src/bin/*.rs; do
    name=$(basename "$source" .rs)
    link "$release/$name" "$prefix/lib/agv_scheduler/$name"
  done
  # Each file is linked, as `ros2 launch` does not look into a linked folder.
  for source in "$root"/{launch,config,examples}/*.*; do
    link "$source" "$prefix/share/agv_scheduler/${source#"$root"/}"
  done
}

# Keeps ROS traffic away from any real robot on the network.
stay_on_this_machine() {
  export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST ROS_STATIC_PEERS='' ROS_DOMAIN_ID=$((60 + RANDOM % 40))
  if [[ $ROS_DISTRO == humble ]]; then export ROS_LOCALHOST_ONLY=1; fi
  unset ROS_DISCOVERY_SERVER
}
