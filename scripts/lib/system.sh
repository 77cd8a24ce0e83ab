# shellcheck shell=bash
# What every script needs from the machine. Nothing here prints on standard output.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

say() { echo "agv_scheduler: $*" >&2; }
die() { say "$@"; exit 1; }

# skip REASON: says that a check is left out. CI sets AGV_MAY_SKIP, and a reason without those words is then a failure.
skip() {
  [[ $1 == *"${AGV_MAY_SKIP:-}"* ]] || die "this may not be skipped here: $1"
  say "skipped: $1"
}

# Runs a command, and shows its output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || { echo "$output" >&2; die "failed: $*"; }
}

# Succeeds if the machine has what the Debian package $1 would bring.
has_package() {
  case $1 in
    g++) command -v c++ ;;
    chromium-driver) command -v chromedriver ;;
    libsdformat-dev) compgen -G '/usr/lib/*/pkgconfig/sdformat*.pc' ;;
    nodejs) command -v node ;;
    time) [[ -x /usr/bin/time ]] ;;
    iproute2) command -v ip ;;
    libclang-dev) [[ -n ${LIBCLANG_PATH:-} ]] || compgen -G '/usr/lib/llvm-*/lib/libclang.so' ||
      compgen -G '/usr/lib*/libclang.so' ;;
    python3-dev) [[ -f $(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h ]] ;;
    python3-venv) python3 -c 'import ensurepip' ;;
    *) command -v "$1" ;;
  esac >/dev/null 2>&1
}

# Installs the packages that are missing, or without root names the command that does.
need_packages() {
  local package missing=()
  for package; do has_package "$package" || missing+=("$package"); done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)) || ! command -v apt-get >/dev/null; then
    die "some system packages are missing. Run: sudo apt-get install -y ${missing[*]}"
  fi
  say "installing ${missing[*]}"
  # Two scripts may get here at once, and apt would fail rather than wait.
  quietly flock /var/lib/apt apt-get update
  DEBIAN_FRONTEND=noninteractive quietly flock /var/lib/apt apt-get install -y --no-install-recommends "${missing[@]}"
}

need_rust() {
  command -v cargo >/dev/null || PATH=$PATH:$HOME/.cargo/bin
  command -v cargo >/dev/null || die "Rust is missing. Install it from https://rustup.rs"
}

# once STAMP KEY COMMAND...: runs COMMAND unless it last succeeded with the same KEY.
once() {
  local stamp=$1 key=$2
  shift 2
  [[ -f $stamp && $(<"$stamp") == "$key" ]] && return
  "$@"
  mkdir -p "$(dirname "$stamp")"
  echo "$key" >"$stamp"
}

# A key for `once`. It includes the checkout's place, which virtual environments remember.
key_of() { { echo "$root"; cat "$@"; } | sha256sum; }

# make_venv FOLDER REQUIREMENTS [OPTION...]
make_venv() {
  need_packages python3-venv
  quietly python3 -m venv --clear "${@:3}" "$1"
  # pip would leave out whatever it finds on PYTHONPATH, which may be gone when the tool is run.
  quietly env -u PYTHONPATH "$1/bin/pip" install -r "$2"
}

# make_conda_env FOLDER PACKAGE...
make_conda_env() {
  rm -rf "$1"
  quietly micromamba create --yes --prefix "$1" --override-channels --channel conda-forge "${@:2}"
}

# Makes .tools/$1 from the requirements in $2, if it is not there yet.
need_tools() {
  once "$root/.tools/$1.stamp" "$(key_of "$2")" make_venv "$root/.tools/$1" "$2"
}

install_npm_packages() {
  mkdir -p "$root/.tools/$1"
  cp "$root/scripts/lib/$1"/package{,-lock}.json "$root/.tools/$1"
  quietly npm ci --prefix "$root/.tools/$1" --ignore-scripts --no-audit --no-fund
}

# Makes .tools/$1 from the lock file in scripts/lib/$1, if it is not there yet.
need_npm_packages() {
  need_packages nodejs npm
  once "$root/.tools/$1.stamp" "$(key_of "$root/scripts/lib/$1/package-lock.json")" install_npm_packages "$1"
}
