"""Mounts a stick's FAT32 or exFAT volume. It calls mount(2) itself, since mount(8) serves only root."""

import ctypes
import errno
import os
from pathlib import Path
from typing import Protocol

MS_RDONLY, MS_NOSUID, MS_NODEV, MS_NOEXEC, MS_REMOUNT, MS_NOATIME = 1, 2, 4, 8, 32, 1024
MNT_DETACH = 2
SAFE = MS_NOSUID | MS_NODEV | MS_NOEXEC | MS_NOATIME
FILE_SYSTEMS = {"vfat": "shortname=mixed,utf8,", "exfat": ""}


class Volume(Protocol):
    name: str
    root: Path

    def is_present(self) -> bool: ...

    def mount_read_only(self) -> None:
        """Raises OSError with EINVAL if it holds no usable file system."""

    def allow_writing(self) -> None: ...

    def unmount(self) -> None: ...


class UsbVolume:
    def __init__(self, device: Path, root: Path) -> None:
        self.name, self.root = str(device), root
        self._device = device
        self._node = device.stat().st_ino
        self._libc = ctypes.CDLL(None, use_errno=True)
        self._mounted = False

    def is_present(self) -> bool:
        try:
            return self._device.stat().st_ino == self._node  # the next stick may get the same name
        except OSError:
            return False

    def is_system_disk(self) -> bool:
        """A box that starts from USB must not take its own disk for a stick."""
        block = Path("/sys/class/block", self._device.name).resolve()
        disk = block.parent if (block / "partition").exists() else block
        numbers = {path.read_text().strip() for path in (disk / "dev", *disk.glob("*/dev"))}
        return any(line.split()[2] in numbers for line in Path("/proc/self/mountinfo").read_text().splitlines())

    def mount_read_only(self) -> None:
        # Read-only at first: merely mounting FAT for writing changes the stick.
        for kind, options in FILE_SYSTEMS.items():
            owner = f"{options}uid={os.getuid()},gid={os.getgid()},umask=077"
            if self._mount(kind, SAFE | MS_RDONLY, owner) == 0:
                self._mounted = True
                return
        raise OSError(errno.EINVAL if ctypes.get_errno() == errno.ENODEV else ctypes.get_errno(), "cannot mount")

    def allow_writing(self) -> None:
        if self._mount("", SAFE | MS_REMOUNT, "") != 0:
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    def unmount(self) -> None:
        mounted, self._mounted = self._mounted, False
        if mounted and self._libc.umount2(os.fsencode(self.root), 0) != 0:
            number = ctypes.get_errno()
            self._libc.umount2(os.fsencode(self.root), MNT_DETACH)
            raise OSError(number, os.strerror(number))

    def _mount(self, kind: str, flags: int, options: str) -> int:
        paths = os.fsencode(self._device), os.fsencode(self.root)
        return int(self._libc.mount(*paths, kind.encode(), ctypes.c_ulong(flags), options.encode()))
