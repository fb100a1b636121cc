#!/bin/bash
# Runs a command where arm64 programs can run. If the machine cannot run them, qemu is registered in a
# private user and mount namespace, so that nothing changes outside it.
set -euo pipefail

if [ "${1-}" = --inside ]; then
    shift
    mount -t binfmt_misc none /proc/sys/fs/binfmt_misc
    cat /usr/lib/binfmt.d/qemu-aarch64.conf > /proc/sys/fs/binfmt_misc/register
    exec "$@"
fi
if [ "$(uname -m)" = aarch64 ] || [ -e /proc/sys/fs/binfmt_misc/qemu-aarch64 ]; then
    exec unshare --mount "$@"
fi

# Only the parent may map all users, which Debian's packages need.
# shellcheck disable=SC2016
unshare --user --mount sh -c 'until grep -q 65536 /proc/self/gid_map; do sleep 0.1; done; exec "$@"' - "$0" --inside "$@" &
child=$!
until [ "$(readlink "/proc/$child/ns/user")" != "$(readlink /proc/self/ns/user)" ]; do sleep 0.1; done
echo "0 0 65536" > "/proc/$child/uid_map"
echo "0 0 65536" > "/proc/$child/gid_map"
wait "$child"
