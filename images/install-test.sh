#!/bin/bash
# Installs twice and removes twice in arm64 roots of Debian 12 and 13. `make install-test` runs it, as root.
set -euo pipefail
# shellcheck source=images/root.sh
source "$(dirname "$0")/root.sh"

root=$out/install-root

try_install() {
    in_root "$root" /source/systemd/install.sh
    echo '# changed' >> "$root/etc/ctgbox.toml"
    echo 'a log' > "$root/var/lib/ctgbox/ctgbox.db"
    in_root "$root" /source/systemd/install.sh
    in_root "$root" systemctl is-enabled ctgbox.service
    in_root "$root" runuser -u ctgbox -- ctgbox status --json | grep '"running": false'
    # Off a Pi, RPi.GPIO loads only if it is told which board to take this for.
    in_root "$root" env --chdir=/tmp RPI_LGPIO_REVISION=a02082 /opt/ctgbox/bin/python -c 'import RPi.GPIO, appliance.daemon.box'
    in_root "$root" /source/systemd/install.sh --remove
    in_root "$root" /source/systemd/install.sh --remove

    grep -qx '# changed' "$root/etc/ctgbox.toml"
    grep -qx 'a log' "$root/var/lib/ctgbox/ctgbox.db"
    left=$(find "$root"/{etc,opt,usr/local} -name '*ctgbox*' ! -name ctgbox.toml)
    [ -z "$left" ] || { echo "left behind: $left" >&2; exit 1; }
    echo "install-test: passed on Debian $(cat "$root/etc/debian_version"), $(in_root "$root" python3 --version)"
    rm -rf "$root"
}

make_card_root "$root"
try_install
make_root "$root" debian-13 trixie systemd,udev,python3-venv
try_install
