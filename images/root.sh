#!/bin/bash
# What build.sh and install-test.sh share: a Debian arm64 root, and a way to run install.sh in it.

project=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
out=$project/build/image
packages=linux-image-arm64,raspi-firmware,systemd-sysv,udev,kmod,e2fsprogs,fdisk,util-linux-extra,python3-venv

# make_root DIR. Debian itself is kept in build/image/debian.tar: delete that to take newer packages.
make_root() {
    mkdir -p "$out"
    if [ ! -e "$out/debian.tar" ]; then
        # shellcheck disable=SC2016
        mmdebstrap --mode=root --arch=arm64 --skip=check/qemu --variant=minbase --components=main,non-free-firmware \
            --include="$packages" --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
            --setup-hook='mkdir -p "$1/boot/firmware"' --format=tar bookworm "$out/debian.tar.new"
        mv "$out/debian.tar.new" "$out/debian.tar"
    fi
    rm -rf "$1"
    mkdir -p "$1"
    tar -xpf "$out/debian.tar" -C "$1" --numeric-owner --exclude='./dev/?*'
    mkdir "$1/source"
    for part in pyproject.toml README.md appliance firmware_bridge systemd; do cp -R "$project/$part" "$1/source"; done
    python3 -m pip download --quiet --dest "$1/source/wheels" --only-binary :all: --python-version 3.11 \
        --platform manylinux_2_34_aarch64 --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        --requirement "$project/systemd/constraints.txt" setuptools wheel
}

# in_root DIR COMMAND...
in_root() {
    # shellcheck disable=SC2016
    unshare --mount sh -c 'mount --rbind /dev "$1/dev" && mount --rbind /proc "$1/proc" && exec chroot "$@"' - "$1" \
        env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin LANG=C.UTF-8 \
        PIP_NO_INDEX=1 PIP_FIND_LINKS=/source/wheels PIP_COMPILE=false "${@:2}"
}
