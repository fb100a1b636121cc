#!/bin/bash
# Installs twice and removes twice in a Debian arm64 root. `make install-test` runs it, as root.
set -euo pipefail
# shellcheck source=images/root.sh
source "$(dirname "$0")/root.sh"

root=$out/install-root
make_root "$root"
in_root "$root" /source/systemd/install.sh
echo '# changed' >> "$root/etc/ctgbox.toml"
echo 'a log' > "$root/var/lib/ctgbox/ctgbox.db"
in_root "$root" /source/systemd/install.sh
in_root "$root" systemctl is-enabled ctgbox.service
in_root "$root" runuser -u ctgbox -- ctgbox status --json | grep '"running": false'
in_root "$root" /source/systemd/install.sh --remove
in_root "$root" /source/systemd/install.sh --remove

grep -qx '# changed' "$root/etc/ctgbox.toml"
grep -qx 'a log' "$root/var/lib/ctgbox/ctgbox.db"
left=$(find "$root"/{etc,opt,usr/local} -name '*ctgbox*' ! -name ctgbox.toml)
[ -z "$left" ] || { echo "left behind: $left" >&2; exit 1; }
rm -rf "$root"
echo "install-test: passed"
