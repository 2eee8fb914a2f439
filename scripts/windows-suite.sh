#!/bin/sh
# Runs test/windows with Node for Windows under Wine, in a network namespace that has only loopback.
# Arguments go to vitest in place of "test/windows".
# WINDOWS_SUITE may name the folder that keeps Node and Wine's drive between runs.
set -eu
cd "$(dirname "$0")/.."
# Not in the project: Wine's folder has a link to /, which tools that walk the tree would follow.
home="${WINDOWS_SUITE:-${XDG_CACHE_HOME:-${HOME:-/var}/.cache}/dropgate-windows-suite}"
export WINEPREFIX="$home/prefix" WINEDEBUG=-all LC_ALL=C.UTF-8
export WINEDLLOVERRIDES='mscoree=;mshtml=;winemenubuilder.exe='
drive="$WINEPREFIX/drive_c"

if [ "${1:-}" != --inside ]; then
  mkdir -p "$home"
  [ -f "$home/node/node.exe" ] ||
    micromamba create -qy -p "$home/node" --platform win-64 --no-deps -c conda-forge nodejs=22.22.2
  koffi="$(node -p "require('./node_modules/koffi/package.json').version")"
  [ -f "$home/koromix-koffi-win32-x64-$koffi.tgz" ] || (cd "$home" && npm pack --silent "@koromix/koffi-win32-x64@$koffi")
  mkdir -p "$drive/node_modules/@koromix/koffi-win32-x64"
  tar -xzf "$home/koromix-koffi-win32-x64-$koffi.tgz" -C "$drive/node_modules/@koromix/koffi-win32-x64" --strip-components 1
  [ -f "$drive/node.exe" ] || cp "$home/node/node.exe" "$drive"
  for package in $(npm ls --omit=dev --all --parseable 2>/dev/null | sed -n "s#^$PWD/node_modules/##p" | grep -v /node_modules/); do
    [ -d "$drive/node_modules/$package" ] || (cd node_modules && cp -r --parents "$package" "$drive/node_modules")
  done
  [ "$(id -u)" -eq 0 ] && as_root="" || as_root="--map-root-user"
  exec unshare $as_root --net sh scripts/windows-suite.sh --inside "$@"
fi

shift
ip link set lo up
trap 'wineserver -k || true' EXIT
trap 'exit 1' INT TERM
if [ ! -f "$home/ready" ]; then
  wine winecfg -v win10 >/dev/null 2>&1
  wineserver -w
  touch "$home/ready"
fi
wineserver -p
wine wineboot >/dev/null 2>&1
[ $# -gt 0 ] || set -- test/windows
DROPGATE_WINE=1 npx vitest run "$@"
