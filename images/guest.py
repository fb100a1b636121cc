"""The card under qemu, with no network: a root shell, a monitor on a USB serial adapter, and USB sticks."""

import json
import re
import select
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from appliance.simulator.playback import monitor_seconds
from appliance.trace.samples import Samples
from firmware_bridge.emulators import MonitorEmulator

BOOT_PARTITION = "@@4M"
# The shell is asked for on the kernel's command line, which only this test passes.
TEST_ONLY = (
    "console=ttyAMA0 systemd.debug_shell=ttyAMA0 systemd.show_status=0 loglevel=1 systemd.default_timeout_start_sec=300"
)


class Guest(ExitStack):
    """Leaving the `with` block cuts the power."""

    def __init__(self, card: Path, folder: Path, *, boots_from_usb: bool = False) -> None:
        super().__init__()
        self.speed = 1.0
        self._folder, self._sticks = folder, 0
        subprocess.run(
            ["mcopy", "-n", "-i", f"{card}{BOOT_PARTITION}", "::vmlinuz", "::initrd.img", "::cmdline.txt", folder],
            check=True,
        )
        for stale in folder.glob("*.sock"):
            stale.unlink()
        console, control, serial = (
            f"path={folder}/{name}.sock,server=on,wait=off" for name in ("console", "control", "serial")
        )
        disk = "usb-storage" if boots_from_usb else "virtio-blk-pci"
        arguments = (
            "qemu-system-aarch64 -M virt -cpu cortex-a53 -smp 2 -m 512 -nic none -display none "
            f"-kernel {folder}/vmlinuz -initrd {folder}/initrd.img -device qemu-xhci,p2=8,p3=8 -device i6300esb "
            f"-drive if=none,id=card,format=raw,file={card} -device {disk},drive=card "
            f"-chardev socket,id=console,{console} -serial chardev:console "
            f"-chardev socket,id=control,{control} -mon chardev=control,mode=control "
            f"-chardev socket,id=serial,{serial} -device usb-serial,chardev=serial,always-plugged=on"
        ).split()
        command_line = f"{(folder / 'cmdline.txt').read_text().strip()} {TEST_ONLY}"
        qemu = self.enter_context(subprocess.Popen([*arguments, "-append", command_line]))
        self.callback(qemu.kill)
        self._console, self._serial = self._connect("console"), self._connect("serial")
        self._control = self.enter_context(self._connect("control").makefile("rw"))
        self._command("qmp_capabilities")

    def await_shell(self) -> None:
        self._read_until(r"# $", 600)
        self._console.sendall(
            b"stty -echo; export PS1= SYSTEMD_PAGER= SYSTEMD_COLORS=0; bind 'set enable-bracketed-paste off'\n"
        )
        self.shell("true")

    def shell(self, command: str) -> str:
        self._console.sendall(f"echo BE''GIN; {command}; echo EN''D\n".encode())
        return self._read_until(r"BEGIN\r?\n(.*?)END\r?\n", 300)[1].replace("\r", "").strip()

    def play(self, samples: Samples, speed: float) -> None:
        monitor, stop = MonitorEmulator(monitor_seconds(samples)), threading.Event()

        def keep_playing() -> None:
            with suppress(OSError, ValueError):  # the power was cut
                while not stop.wait(1 / self.speed):
                    heard = self._serial.recv(4096) if select.select([self._serial], [], [], 0)[0] else b""
                    self._serial.sendall(monitor.hear(heard) + (monitor.next_second() if monitor.streaming else b""))

        self.speed = speed
        self.callback(stop.set)
        threading.Thread(target=keep_playing, daemon=True).start()

    def plug(self, stick: Path, *, read_only: bool = False) -> None:
        self._sticks += 1
        node = {"node-name": f"stick{self._sticks}", "read-only": read_only}
        self._command(
            "blockdev-add", driver="raw", file={"driver": "file", "filename": str(stick), "locking": "off"}, **node
        )
        self._command("device_add", driver="usb-storage", drive=f"stick{self._sticks}", id="stick")

    def pull(self) -> None:
        self._command("device_del", id="stick")

    def _connect(self, name: str) -> socket.socket:
        connection, deadline_s = self.enter_context(socket.socket(socket.AF_UNIX)), time.monotonic() + 30
        while connection.connect_ex(str(self._folder / f"{name}.sock")):
            if time.monotonic() > deadline_s:
                raise TimeoutError("qemu did not start")
            time.sleep(0.1)
        return connection

    def _command(self, name: str, **arguments: object) -> None:
        print(json.dumps({"execute": name, "arguments": arguments}), file=self._control, flush=True)
        while "return" not in (reply := json.loads(self._control.readline())):
            if "error" in reply:
                raise RuntimeError(reply["error"])

    def _read_until(self, pattern: str, seconds: float) -> re.Match[str]:
        text, deadline_s = "", time.monotonic() + seconds
        while not (match := re.search(pattern, text, re.DOTALL | re.MULTILINE)):
            ready = select.select([self._console], [], [], max(deadline_s - time.monotonic(), 0))[0]
            if not ready or not (data := self._console.recv(65_536)):
                raise TimeoutError(f"the guest fell silent after:\n{text[-3000:]}")
            text += data.decode(errors="replace")
        return match
