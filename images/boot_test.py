"""`make image-test`: boots a copy of the card and lives through a day of its life.

1. It starts with a stick labelled CTGBOX plugged in, and plays a real recording. It is given her pulse, and reaches
   "met". It exports to good and bad sticks, sets the clock, hangs the daemon until systemd restarts it, and cuts the
   power.
2. It starts from a larger USB disk. The log must have grown, and the box must not take that disk for a stick.
3. It writes the image over the card. The log must be whole, and the self-test pass. It then makes the card read-only,
   and exports from it.

A starved guest misses the time limits. Buttons are pressed through `panel.remote_buttons`, and a shell comes through
the kernel's command line; the shipped card has neither. Emulation cannot show the Pi's boot firmware, `config.txt`, the
device trees, I2C, GPIO, a real card at a power cut, or a Pi's speed.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from appliance import __version__
from appliance.bedside.demands import READING_S
from appliance.export import stick
from appliance.files.signal.ctg import read_ctg
from appliance.system import control, self_test_record
from images.guest import BOOT_PARTITION, Guest

IMAGE = Path("build/image/ctgbox.img")
RECORDING = "fhrma/DopMHRTrain0336.fhrm"
CARD_BYTES, STICK_BYTES = 6 * 2**30, 64 * 2**20
REPLAY_SPEED = 15
POLL_S, SLOW_POLL_S = 2, 10  # asking all the time would starve the export, which yields to everything
ASK = (
    "import os, socket, sys; s = socket.socket(socket.AF_UNIX); s.settimeout(20); "
    "s.connect_ex('/var/lib/ctgbox/control.sock') and s.connect('/run/ctgbox/' + "
    "next(name for name in os.listdir('/run/ctgbox') if name.startswith('ctgbox-'))); "
    "s.sendall(sys.argv[1].encode() + bytes([10])); print(s.makefile().readline())"
)


def check(holds: object, words: str) -> None:
    if not holds:
        raise AssertionError(words)
    print(f"ok: {words}", flush=True)


def run(*command: object, folder: Path | None = None) -> str:
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True, cwd=folder).stdout


def ask(guest: Guest, **request: str) -> control.Message:
    """Straight to the socket: under emulation `ctgbox status` takes too long to poll with."""
    answer: control.Message = json.loads(
        guest.shell(f"python3 -IS -c {shlex.quote(ASK)} '{json.dumps(request)}' 2>/dev/null") or "{}"
    )
    return answer


def await_status(
    guest: Guest, condition: Callable[[control.Message], object], words: str, pause_s: float = POLL_S
) -> control.Message:
    deadline_s = time.monotonic() + 400
    while not ((status := ask(guest, request="status")) and condition(status)):
        if time.monotonic() > deadline_s:
            raise AssertionError(f"{words}\n{status}\n{guest.shell('journalctl -n 30')}")
        time.sleep(pause_s)
    print(f"ok: {words}", flush=True)
    return status


def await_words(guest: Guest, words: str) -> None:
    await_status(guest, lambda status: status["notice"] == words, f"the screen says {words!r}")


def press(guest: Guest, button: str) -> None:
    time.sleep(2 * READING_S)  # sooner than that, the box takes it for an answer to the screen before
    ask(guest, request="press", button=button)


def prepare_card(card: Path, folder: Path) -> None:
    """Writes the image over the card, and edits the settings as Notepad would."""
    run("dd", f"if={IMAGE}", f"of={card}", "bs=4M", "conv=notrunc" if card.exists() else "conv=sparse")
    os.truncate(card, max(CARD_BYTES, card.stat().st_size))
    settings = run("mtype", "-i", f"{card}{BOOT_PARTITION}", "::ctgbox.toml")
    check(all(line.startswith(("#", "[")) for line in settings.splitlines() if line), "the card ships with nothing set")
    edited = settings.replace("# remote_buttons = false", "remote_buttons = true").replace("\n", "\r\n")
    (folder / "ctgbox.toml").write_bytes(edited.encode("utf-16"))
    run("mcopy", "-o", "-i", f"{card}{BOOT_PARTITION}", folder / "ctgbox.toml", "::")


def check_system(guest: Guest) -> None:
    check(guest.shell("findmnt -no OPTIONS /").startswith("ro"), "the root is read-only")
    check(int(guest.shell("findmnt -bno SIZE /var/lib/ctgbox")) > CARD_BYTES * 0.6, "the data partition fills the card")
    check(guest.shell("cat /proc/net/{tcp,udp}* | grep -vc local_address") == "0", "nothing listens on the network")
    check(guest.shell("cut -d: -f2 /etc/shadow | grep -vc '^[!*]'") == "0", "no account has a password")
    check(guest.shell("systemctl show -P RuntimeWatchdogUSec") == "14s", "the hardware watchdog is set")
    check("/dev/watchdog" in guest.shell("ls -l /proc/1/fd"), "systemd holds the hardware watchdog")
    for group in ("system.slice", "system.slice/ctgbox.service"):
        check(int(guest.shell(f"cat /sys/fs/cgroup/{group}/memory.min")), f"memory is set aside for {group}")
    check("enable_uart=1" in guest.shell("cat /boot/firmware/config.txt"), "the header's UART is switched on")
    check("console=tty1" in guest.shell("cat /boot/firmware/cmdline.txt"), "the card's console is no UART")
    check(guest.shell("systemctl --failed --no-legend") == "", "no unit has failed")


def check_link(guest: Guest, when: str) -> None:
    counters = ask(guest, request="status")["counters"]["monitor"]
    check(not counters["damaged"] and not counters["port_losses"], f"nothing was damaged or lost {when}: {counters}")


def new_stick(path: Path, *mkfs: str) -> Path:
    with path.open("wb") as file:
        file.truncate(STICK_BYTES)
    if mkfs:
        run(*mkfs, path)
    return path


def use_stick(guest: Guest, path: Path, ending: str, *, asks: bool = True, read_only: bool = False) -> None:
    before = path.read_bytes()
    guest.plug(path, read_only=read_only)
    if asks:
        await_words(guest, stick.QUESTION)
        check(path.read_bytes() == before, "nothing is written before OK")
        mounts = guest.shell(
            "grep -h fat /proc/$(systemctl show -P MainPID 'ctgbox-stick@*' | sort -n | tail -1)/mounts | grep /tmp/"
        )
        check(all(option in mounts for option in ("noexec", "nosuid", "nodev")), "it is mounted noexec, nosuid, nodev")
        press(guest, "OK")
    await_words(guest, ending)
    guest.pull()
    await_status(guest, lambda status: not status["notice"], "the words go with the stick")


def check_sticks(guest: Guest, folder: Path) -> None:
    fat = new_stick(folder / "fat.img", "mkfs.vfat", "-F", "32")
    guest.plug(fat)
    await_words(guest, stick.QUESTION)
    press(guest, "OK")
    await_status(guest, lambda status: "%" in (status["notice"] or ""), "the screen shows progress", pause_s=0.5)
    guest.pull()
    await_words(guest, stick.PULLED)
    use_stick(guest, fat, stick.SAFE)
    run("mcopy", "-s", "-i", fat, "::ctgbox", folder)
    (bundle,) = (folder / "ctgbox").iterdir()
    check(
        run("sha256sum", "-c", "SHA256SUMS", folder=bundle).count("OK") > 8, "the next try finishes, and the sums hold"
    )
    check(
        json.loads((bundle / "recording-00001/result.json").read_text())["first_met_minute"],
        "the export holds the result",
    )
    use_stick(guest, new_stick(folder / "exfat.img", "mkfs.exfat"), stick.SAFE)
    check("clean" in run("fsck.exfat", "-n", folder / "exfat.img"), "the exFAT stick is clean")
    use_stick(guest, new_stick(folder / "blank.img"), stick.UNFORMATTED, asks=False)
    use_stick(guest, fat, stick.READ_ONLY, read_only=True)


def check_pulse(guest: Guest) -> None:
    """The recording rests at a rate that could be hers."""
    check(ask(guest, request="status")["verdict"] == "not_yet", "met waits for her pulse")
    for button in ("DOWN", "OK"):
        press(guest, button)
    await_status(guest, lambda status: status["verdict"] == "met", "the buttons give it, and it reaches met")


def check_clock(guest: Guest) -> None:
    year = int(guest.shell("date +%Y"))
    for button in ("OK",) * 6 + ("UP", "UP") + ("OK",) * 6:
        press(guest, button)
    await_status(guest, lambda _: int(guest.shell("date +%Y")) == year + 1, "the buttons set the clock")


def impostor(folder: Path) -> Path:
    """A stick with the boot partition's label, and settings of its own."""
    path = new_stick(folder / "impostor.img", "mkfs.vfat", "-F", "32", "-n", "CTGBOX")
    (folder / "other.toml").write_text('[export]\nbox_name = "impostor"\n')
    run("mcopy", "-i", path, folder / "other.toml", "::ctgbox.toml")
    return path


def first_day(card: Path, folder: Path, data: Path) -> int:
    """Gives the seconds that had been recorded shortly before the power was cut."""
    with Guest(card, folder) as guest:
        guest.plug(impostor(folder))
        guest.play(read_ctg(data / RECORDING).samples, REPLAY_SPEED)
        guest.await_shell()
        status = await_status(guest, lambda status: status["results"] == ["met"], "it finds the monitor, and judges")
        guest.speed = 1
        check(status["settings"]["panel.remote_buttons"], "the settings are the card's, and not a CTGBOX stick's")
        await_status(guest, lambda status: status["notice"], "that stick is taken for a stick")
        guest.pull()
        await_status(guest, lambda status: not status["notice"], "the words go with the stick")
        check_pulse(guest)
        check_link(guest, "so far")
        check_system(guest)
        check_sticks(guest, folder)
        check_clock(guest)
        check_link(guest, "since")
        log = guest.shell("cat /var/lib/ctgbox/program.log")
        check("restarted" not in log, f"the daemon has not restarted:\n{log}")

        hung = guest.shell("systemctl show -P MainPID ctgbox")
        guest.shell(f"kill -STOP {hung}; while [ -e /proc/{hung} ]; do sleep 1; done")
        status = await_status(guest, lambda status: status["fhr_bpm"], "systemd brings a hung daemon back")
        check(status["recording"] == 1, "the recording goes on")
        restarts = guest.shell("grep -a -e restarted -e systemd -e failed /var/lib/ctgbox/program.log")
        check(re.search("restarted: .*watchdog", restarts), f"the cause is logged:\n{restarts}")
        seconds: int = ask(guest, request="status")["seconds"]
        time.sleep(2)
    return seconds


def check_log(guest: Guest, seconds: int) -> None:
    guest.await_shell()
    await_status(guest, lambda status: status["running"], "it starts again")
    (logged,) = map(json.loads, guest.shell("ctgbox recordings --json").splitlines())
    check(logged["ended"] == "interrupted" and logged["first_met_minute"], "the recording is closed, with its result")
    check(logged["seconds"] >= seconds, "all but the last 2 s are in it")


def check_self_test(guest: Guest) -> None:
    """The box runs it by itself while idle, inside its sandbox."""
    saved = f"cat /var/lib/ctgbox/{self_test_record.FILE_NAME} 2>/dev/null"
    await_status(guest, lambda _: guest.shell(f"{saved}; echo"), "the self-test has run", SLOW_POLL_S)
    record = json.loads(guest.shell(f"{saved}; echo"))
    check(record["passed"] and record["version"] == __version__, f"arm64 gives the known answers: {record}")


def check_read_only_card(guest: Guest, folder: Path) -> None:
    """As the kernel leaves it after an error. The daemon starts again, and cannot make its usual socket."""
    guest.shell("echo test > /sys/fs/ext4/$(basename $(findmnt -no SOURCE /var/lib/ctgbox))/trigger_fs_error; sleep 2")
    check("ead-only" in guest.shell("touch /var/lib/ctgbox/probe 2>&1"), "the card has gone read-only")
    guest.shell("systemctl restart ctgbox")
    await_status(guest, lambda status: status["running"], "the box starts all the same")
    fat = new_stick(folder / "rescue.img", "mkfs.vfat", "-F", "32")
    use_stick(guest, fat, stick.SAFE)
    check("report.pdf" in run("mdir", "-/", "-b", "-i", fat, "::ctgbox"), "the recording is on the stick")


def main(data: Path, folder: Path) -> None:
    card = folder / "card.img"
    prepare_card(card, folder)
    seconds = first_day(card, folder, data)

    print("The power is cut. The card is copied to a larger USB disk, and the box starts from that.", flush=True)
    os.truncate(card, 2 * CARD_BYTES)
    with Guest(card, folder, boots_from_usb=True) as guest:
        check_log(guest, seconds)
        check(int(guest.shell("findmnt -bno SIZE /var/lib/ctgbox")) > 1.5 * CARD_BYTES, "the log has the larger disk")
        await_status(
            guest, lambda _: not guest.shell("systemctl list-units --no-legend 'ctgbox-stick@*'"), "no export waits"
        )
        check(
            "left alone" in guest.shell("journalctl -u 'ctgbox-stick@*'"), "it does not take its own disk for a stick"
        )

    print("The power is cut, and the image is written over the card as for an upgrade.", flush=True)
    prepare_card(card, folder)
    with Guest(card, folder) as guest:
        check_log(guest, seconds)
        check("whole, with 1 recordings" in guest.shell("ctgbox doctor"), "the database is whole")
        check_self_test(guest)
        check_read_only_card(guest, folder)
    print("image-test: passed")


if __name__ == "__main__":
    if not IMAGE.exists() or not os.environ.get("CTGBOX_DATA"):
        sys.exit("image-test: run `make image` first, and set CTGBOX_DATA to the public recordings")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(os.environ["CTGBOX_DATA"]), Path(scratch))
