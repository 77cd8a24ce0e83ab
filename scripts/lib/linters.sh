# shellcheck shell=bash
# The linters that are not Python packages, in pinned versions under .tools/.

# shellcheck source=scripts/lib/system.sh
source "$(dirname "${BASH_SOURCE[0]}")/system.sh"

# install_cargo_deny VERSION
install_cargo_deny() {
  local copy=$root/.tools/cargo-deny
  if command -v micromamba >/dev/null; then
    make_conda_env "$copy" "cargo-deny=$1"
  else
    say "building cargo-deny into .tools/cargo-deny (a few minutes)"
    # A debug build takes far less time to make, and is fast enough for one lock file.
    quietly cargo install --locked --debug --force --root "$copy" "cargo-deny@$1"
  fi
}

run_cargo_deny() {
  local version=0.19.0 deny=("$root/.tools/cargo-deny/bin/cargo-deny" --locked) failure
  once "$root/.tools/cargo-deny.stamp" "$(key_of - <<<"$version")" install_cargo_deny "$version"
  "${deny[@]}" check licenses sources
  if failure=$(timeout 120 "${deny[@]}" fetch db 2>&1); then
    # That a crate is unmaintained, as serde_yaml is, is no fault in it.
    "${deny[@]}" check --disable-fetch --warn unmaintained advisories
  else
    echo "$failure" >&2
    skip "the advisory database cannot be fetched, so the crates are NOT checked for known vulnerabilities"
  fi
}

# Checks the GitHub workflows. Few changes touch them, so only CI insists on having the tool.
run_actionlint() {
  local copy=$root/.tools/actionlint package=actionlint=1.7.12
  if command -v micromamba >/dev/null; then
    once "$copy.stamp" "$(key_of - <<<"$package")" make_conda_env "$copy" "$package"
    "$copy/bin/actionlint" "$@"
  elif command -v actionlint >/dev/null; then
    actionlint "$@"
  else
    skip "there is neither actionlint, nor micromamba to install it"
  fi
}

# Checks those files of the page that ask for it with @ts-check.
run_page_linters() {
  local modules=$root/.tools/page-linters/node_modules checked
  need_npm_packages page-linters
  mapfile -t checked < <(grep -l '^// @ts-check' src/report/page/*.js)
  NODE_PATH=$modules "$modules/.bin/eslint" "${checked[@]}"
  "$modules/.bin/tsc" --allowJs --noEmit --target es2023 --lib es2023,dom,dom.iterable src/report/page/*.js
}
