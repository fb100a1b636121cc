#!/bin/bash
# Installs twice and removes twice in arm64 roots of Debian 12 and 13. `make install-test` runs it, as root.
set -euo pipefail
# shellcheck source=images/root.sh
source "$(dirname "$0")/root.sh"

root=$out/install-root

check_gpio() {
    # Off a Pi, RPi.GPIO loads only if it is told which board to take this for.
    in_root "$root" env --chdir=/tmp RPI_LGPIO_REVISION=a02082 /opt/ctgbox/bin/python -c 'import RPi.GPIO, appliance.daemon.box'
}

# Debian has no python3-lgpio. This puts the same module where Raspberry Pi OS's package has it.
move_lgpio_to_system() {
    in_root "$root" /opt/ctgbox/bin/pip uninstall --quiet --yes adafruit-lgpio
    in_root "$root" /opt/ctgbox/bin/pip install --quiet --target /usr/lib/python3/dist-packages adafruit-lgpio
}

# try_install [COMMAND to run between the two installs]
try_install() {
    mkdir -p "$root/boot/firmware"
    printf 'console=tty1 rootwait\r\n' > "$root/boot/firmware/cmdline.txt"
    in_root "$root" /source/systemd/install.sh
    check_gpio
    in_root "$root" /sbin/hwclock --version
    "${1:-true}"
    echo '# changed' >> "$root/etc/ctgbox.toml"
    echo 'a log' > "$root/var/lib/ctgbox/ctgbox.db"
    in_root "$root" /source/systemd/install.sh
    [ "$(cat "$root/boot/firmware/cmdline.txt")" = "console=tty1 rootwait cgroup_enable=memory" ]
    in_root "$root" systemctl is-enabled ctgbox.service
    in_root "$root" runuser -u ctgbox -- ctgbox status --json | grep '"running": false'
    check_gpio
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
try_install move_lgpio_to_system
