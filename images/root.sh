#!/bin/bash
# What build.sh and install-test.sh share: a Debian arm64 root, and a way to run install.sh in it.

project=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
out=$project/build/image
declare -A python_of=([bookworm]=3.11 [trixie]=3.13)

# make_root DIR NAME RELEASE PACKAGES. Debian itself is kept in build/image/NAME.tar: delete that to take newer packages.
make_root() {
    local root=$1 tar=$out/$2.tar release=$3 packages=$4
    mkdir -p "$out"
    if [ ! -e "$tar" ]; then
        # shellcheck disable=SC2016
        mmdebstrap --mode=root --arch=arm64 --skip=check/qemu --variant=minbase --components=main,non-free-firmware \
            --include="$packages" --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
            --setup-hook='mkdir -p "$1/boot/firmware"' --format=tar "$release" "$tar.new"
        mv "$tar.new" "$tar"
    fi
    rm -rf "$root"
    mkdir -p "$root"
    tar -xpf "$tar" -C "$root" --numeric-owner --exclude='./dev/?*'
    mkdir "$root/source"
    for part in pyproject.toml README.md appliance ctgbox firmware_bridge systemd; do cp -R "$project/$part" "$root/source"; done
    gather_wheels "$root/source/wheels" "${python_of[$release]}"
}

# The card's Debian is 12, the release that its device trees were checked on.
make_card_root() {
    make_root "$1" debian bookworm linux-image-arm64,raspi-firmware,systemd-sysv,udev,kmod,e2fsprogs,fdisk,util-linux-extra,python3-venv
}

# gather_wheels DIR PYTHON. The root has no network, and no compiler.
gather_wheels() {
    local pins=$project/systemd/constraints.txt source_only='^font-roboto' other_lgpio='^adafruit-lgpio'
    [ "$2" = 3.11 ] || other_lgpio='^lgpio'
    python3 -m pip download --quiet --dest "$1" --only-binary :all: --no-deps --python-version "$2" \
        --platform manylinux_2_34_aarch64 --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        --requirement <(grep -v -e "$source_only" -e "$other_lgpio" "$pins") setuptools
    python3 -m pip wheel --quiet --wheel-dir "$1" --no-deps "$(grep "$source_only" "$pins")"
}

# in_root DIR COMMAND...
in_root() {
    # shellcheck disable=SC2016
    unshare --mount sh -c 'mount --rbind /dev "$1/dev" && mount --rbind /proc "$1/proc" && exec chroot "$@"' - "$1" \
        env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin LANG=C.UTF-8 \
        PIP_NO_INDEX=1 PIP_FIND_LINKS=/source/wheels PIP_COMPILE=false "${@:2}"
}
