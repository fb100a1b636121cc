#!/bin/bash
# Builds build/image/ctgbox.img. `make image` runs it, as root.
set -euo pipefail
# shellcheck source=images/root.sh
source "$(dirname "$0")/root.sh"

root=$out/root
boot=$out/boot
boot_start_mib=4 boot_mib=252 root_mib=1280  # they must end before the log, at 2 GiB
disk_id=$(od -An -N4 -tx4 /dev/urandom | tr -d ' ')  # the kernel finds the root by it, so no stick may share it

install_ctgbox() {
    in_root "$root" /source/systemd/install.sh
    # The root will be read-only, so whatever the box imports is compiled now.
    in_root "$root" /opt/ctgbox/bin/python -c '
import appliance, importlib, pkgutil, encodings.cp1252, encodings.utf_16, encodings.utf_8_sig
for module in pkgutil.walk_packages(appliance.__path__, "appliance."):
    module.name.endswith(("__main__", "report.plot")) or importlib.import_module(module.name)'
    cp -R --no-preserve=ownership "$project/images/overlay/." "$root"
    ln -sf /boot/firmware/ctgbox.toml "$root/etc/ctgbox.toml"
    in_root "$root" systemctl enable ctgbox-data.service
    in_root "$root" systemctl mask getty.target getty@.service serial-getty@.service systemd-networkd.service \
        systemd-networkd.socket apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer e2scrub_all.timer \
        e2scrub_reap.service systemd-firstboot.service
    in_root "$root" passwd --lock root
    in_root "$root" dpkg-query --show > "$out/packages.txt"
    rm -rf "$root/source" "$root/etc/resolv.conf" "$root"/etc/apt/sources.list*
    : > "$root/etc/machine-id"
}

fill_boot() {
    rm -rf "$boot"
    mkdir "$boot"
    cp "$root"/usr/lib/raspi-firmware/* "$project"/images/boot/* "$boot"
    sed -i "s/DISK_ID/$disk_id/" "$boot/cmdline.txt"
    cp "$root"/boot/vmlinuz-* "$boot/vmlinuz"
    cp "$root"/boot/initrd.img-* "$boot/initrd.img"
    cp "$root"/usr/lib/linux-image-*/broadcom/bcm{2837,2711}-rpi-*.dtb "$boot"
    rm -rf "${root:?}"/boot/firmware/*
    # Debian's device trees take no dtparam, so the bus and the clock chip are written into them.
    local bus=/soc/i2c@7e804000
    for tree in "$boot"/*.dtb; do
        fdtput -t s "$tree" /aliases i2c1 $bus
        fdtput -t s "$tree" $bus status okay
        fdtput -t u "$tree" $bus clock-frequency 400000
        fdtput -c "$tree" $bus/rtc@68
        fdtput -t s "$tree" $bus/rtc@68 compatible maxim,ds3231
        fdtput -t x "$tree" $bus/rtc@68 reg 68
        fdtput -d "$tree" /chosen stdout-path  # it names the UART on the header, where a monitor may be
    done
    # Left to itself, its one USB port is a host only with a cable that grounds the ID pin.
    fdtput -t s "$boot/bcm2837-rpi-zero-2-w.dtb" /soc/usb@7e980000 dr_mode host
    cp "$boot/bcm2837-rpi-zero-2-w.dtb" "$boot/bcm2837-rpi-zero-2.dtb"  # the firmware's other name for it
    sed 's/$/\r/' "$project/systemd/ctgbox.toml" > "$boot/ctgbox.toml"
}

assemble() {
    local image=$out/ctgbox.img.new root_start_mib=$((boot_start_mib + boot_mib))
    rm -f "$image"
    truncate -s $((root_start_mib + root_mib))M "$image"
    printf 'label-id: 0x%s\n%sMiB,%sMiB,c,*\n%sMiB,%sMiB,83\n' "$disk_id" $boot_start_mib $boot_mib $root_start_mib $root_mib |
        sfdisk --quiet "$image"
    mformat -i "$image@@${boot_start_mib}M" -F -T $((boot_mib * 2048)) -h 64 -s 32 -H $((boot_start_mib * 2048)) -v CTGBOX ::
    mcopy -i "$image@@${boot_start_mib}M" "$boot"/* ::
    mke2fs -q -F -t ext4 -O ^has_journal -L ctgbox-root -d "$root" -E offset=$((root_start_mib << 20)) "$image" ${root_mib}M
    mv "$image" "$out/ctgbox.img"
}

make_card_root "$root"
install_ctgbox
fill_boot
assemble
rm -rf "$root"
echo "$out/ctgbox.img is ready"
