#!/usr/bin/env bash
# Builds for ARM64 with Debian's cross compiler, runs the unit tests under qemu, and checks that a
# replay gives the breaks that this machine's build does. `./run arm64` prepares what this needs.
#
# usage: run.sh NATIVE_BUILD_FOLDER PACKAGE...
set -euo pipefail
cd "$(dirname "$0")/../.."
native=$(realpath "$1")
folder=$native/arm64
export ARM64_ROOT=$folder/root

# The libraries are unpacked into a folder, since many cannot be installed beside this machine's.
if [[ ! -f $ARM64_ROOT/complete ]]; then
  mkdir -p "$folder"/apt/{lists,archives}/partial "$ARM64_ROOT"
  touch "$folder/apt/status"
  apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64 -o Debug::NoLocking=1
    -o APT::Sandbox::User="$(id -un)" -o Dir::State="$folder/apt" -o Dir::Cache="$folder/apt"
    -o Dir::State::status="$folder/apt/status" -o Dir::Etc::parts=/dev/null)
  eval "$(apt-config shell proxy Acquire::http::Proxy)"
  apt+=(-o Acquire::http::Proxy="${proxy:-${http_proxy:-DIRECT}}")
  "${apt[@]}" update
  "${apt[@]}" install -y --download-only --no-install-recommends libc6-dev "${@:2}"
  for package in "$folder"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$ARM64_ROOT"; done
  find "$ARM64_ROOT" -type l -lname '/*' | while read -r link; do
    ln -sfn "$ARM64_ROOT$(readlink "$link")" "$link"
  done
  touch "$ARM64_ROOT/complete"
fi

cmake -B "$folder/build" -G Ninja --log-level=WARNING --toolchain "$PWD/tests/arm64/toolchain.cmake"
cmake --build "$folder/build" --parallel "$(nproc)" --target tests
ctest --test-dir "$folder/build" --output-on-failure --no-tests=error --parallel "$(nproc)" \
  --exclude-regex '^system'

breaks() { "$@" replay examples/data/us_macro.csv --set false_alarm_every=1000 | grep ' break  '; }
diff <(breaks "$native/breakwatch") <(breaks qemu-aarch64 -L "$ARM64_ROOT" "$folder/build/breakwatch")
echo "ARM64 passes the tests, and finds the same $(breaks "$native/breakwatch" | wc -l) breaks."
