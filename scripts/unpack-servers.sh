#!/bin/sh
# Unpacks Debian's ProFTPD and Pure-FTPd into .servers/ for the tests. They cannot be installed beside vsftpd.
set -eu
folder="$(cd "$(dirname "$0")/.." && pwd)/.servers"
[ -e "$folder/complete" ] && exit 0

# What an installation would add: the package, and the libraries that this host lacks.
needed() {
  apt-get install --simulate --reinstall --no-install-recommends "$@" | awk '$1 == "Inst" { print $2 }'
}

apt-cache show pure-ftpd >/dev/null 2>&1 || $([ "$(id -u)" -eq 0 ] || echo sudo) apt-get update -qq
downloads=$(mktemp -d)
trap 'rm -rf "$downloads"' EXIT
cd "$downloads"
apt-get download -qq $(needed proftpd-core proftpd-mod-crypto) $(needed pure-ftpd)
mkdir -p "$folder"
for package in *.deb; do dpkg-deb --extract "$package" "$folder"; done
touch "$folder/complete"
