#!/bin/sh
# Installs ctgbox as a service on Raspberry Pi OS or Debian, or with --remove takes it off again.
# Safe to repeat. The log and the settings are never touched.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
prefix=/opt/ctgbox
units="ctgbox.service ctgbox-stick@.service ctgbox-clock.path ctgbox-clock.service"

systemd_runs() { [ -d /run/systemd/system ]; }

reload() {
    if systemd_runs; then
        systemctl daemon-reload
        udevadm control --reload
    fi
}

remove() {
    if [ -e /etc/systemd/system/ctgbox.service ]; then
        if systemd_runs; then systemctl stop ctgbox.service ctgbox-clock.path 'ctgbox-stick@*'; fi
        systemctl disable ctgbox.service ctgbox-clock.path
    fi
    for unit in $units; do rm -f "/etc/systemd/system/$unit"; done
    rm -rf "$prefix" /usr/local/bin/ctgbox /etc/udev/rules.d/70-ctgbox.rules /etc/sysusers.d/ctgbox.conf
    rm -f /etc/systemd/system/system.slice.d/ctgbox.conf
    rmdir /etc/systemd/system/system.slice.d 2>/dev/null || true
    reload
    echo "ctgbox is removed. Kept: the log in /var/lib/ctgbox, the user ctgbox who owns it, /etc/ctgbox.toml, and the boot settings."
}

pip_install() { "$prefix/bin/pip" install --quiet --constraint "$here/constraints.txt" "$@"; }

# lgpio's own wheels end at Python 3.12, and building it needs a compiler and a library that Debian lacks.
install_gpio() {
    system=/usr/lib/python3/dist-packages
    if "$prefix/bin/python" -c 'import sys; sys.exit(sys.version_info >= (3, 13))'; then
        pip_install lgpio
    elif [ -e $system/lgpio.py ]; then  # Raspberry Pi OS has python3-lgpio
        ln -sf $system/lgpio.py $system/_lgpio*.so "$("$prefix/bin/python" -c 'import site; print(site.getsitepackages()[0])')"
    else
        pip_install adafruit-lgpio  # the same code, built for newer Pythons
    fi
    pip_install --no-deps rpi-lgpio
}

install_package() {
    if ! python3 -c 'import ensurepip' 2>/dev/null; then
        apt-get update
        apt-get install --yes python3-venv
    fi
    # Made anew if the system's Python has changed under it, as from Debian 12 to 13.
    "$prefix/bin/pip" --version >/dev/null 2>&1 || python3 -m venv --clear "$prefix"
    # Built from a copy, so that root leaves nothing in the checkout.
    source=$(mktemp -d)
    trap 'rm -rf "$source"' EXIT
    for part in pyproject.toml README.md appliance ctgbox firmware_bridge; do cp -R "$here/../$part" "$source"; done
    pip_install "$source"
    install_gpio
    ln -sf "$prefix/bin/ctgbox" /usr/local/bin/ctgbox
}

# Raspberry Pi OS boots with the memory cgroup off, and MemoryMin= then does nothing.
enable_memory_cgroup() {
    cmdline=/boot/firmware/cmdline.txt
    if [ -e $cmdline ] && ! grep -qw cgroup_enable=memory $cmdline; then
        sed -i '1s/[[:space:]]*$/ cgroup_enable=memory/' $cmdline
        echo "Restart the Pi, so that the box's memory is reserved."
    fi
}

install_system() {
    # From Debian 13 on it is a package of its own. Without it a time set by the buttons never reaches the clock chip.
    if [ ! -x /sbin/hwclock ]; then
        apt-get update
        apt-get install --yes util-linux-extra
    fi
    install -D -m 644 "$here/system.slice.conf" /etc/systemd/system/system.slice.d/ctgbox.conf
    install -D -m 644 "$here/sysusers.conf" /etc/sysusers.d/ctgbox.conf
    systemd-sysusers /etc/sysusers.d/ctgbox.conf
    install -d -o ctgbox -g ctgbox -m 750 /var/lib/ctgbox
    [ -e /etc/ctgbox.toml ] || [ -L /etc/ctgbox.toml ] || install -m 644 "$here/ctgbox.toml" /etc/ctgbox.toml
    install -D -m 644 "$here/70-ctgbox.rules" /etc/udev/rules.d/70-ctgbox.rules
    for unit in $units; do install -m 644 "$here/$unit" /etc/systemd/system/; done
    if command -v raspi-config >/dev/null; then raspi-config nonint do_i2c 0; fi
    enable_memory_cgroup
    systemctl enable ctgbox.service ctgbox-clock.path
    reload
    if systemd_runs; then
        udevadm trigger --subsystem-match=gpio --subsystem-match=i2c-dev --subsystem-match=tty
        systemctl restart ctgbox-clock.path ctgbox.service
    fi
    echo "ctgbox is installed. Its settings are in /etc/ctgbox.toml; check it with: sudo ctgbox doctor"
}

if [ "$(id -u)" != 0 ]; then
    echo "install.sh: run it with sudo" >&2
    exit 2
fi
umask 022
case "${1-}" in
    "") install_package; install_system ;;
    --remove) remove ;;
    *) echo "usage: sudo systemd/install.sh [--remove]" >&2; exit 2 ;;
esac
