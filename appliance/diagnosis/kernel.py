"""What the kernel really has in force. systemd and `config.txt` only say what was asked for."""

from collections.abc import Iterator
from pathlib import Path

from appliance.diagnosis.check import Check

SYS = Path("/sys")
DS3231_DRIVER = "ds1307"


def memory() -> Iterator[Check]:
    """Only while systemd runs the box."""
    service = SYS / "fs/cgroup/system.slice/ctgbox.service"
    if not service.is_dir():
        return
    reserved = [_text(each / "memory.min") for each in (service, service.parent)]
    if "" in reserved:
        yield Check("memory", "problem", "none is reserved: restart with cgroup_enable=memory in cmdline.txt")
    elif "0" in reserved:
        yield Check("memory", "problem", "none is reserved: run the install script again")
    else:
        yield Check("memory", "ok", "reserved, so that an export cannot push the box out")


def clock_chip() -> Iterator[Check]:
    """The kernel takes the time from its first clock alone, which on a Pi 5 is the built-in one."""
    chips = sorted(each.name for each in SYS.glob("class/rtc/rtc*") if DS3231_DRIVER in _text(each / "name"))
    if "rtc0" in chips and _text(SYS / "class/rtc/rtc0/hctosys") == "1":
        yield Check("clock chip", "ok", "the DS3231 keeps the time")
    elif "rtc0" in chips:
        yield Check("clock chip", "problem", "the DS3231 had no time: check its battery, set the clock, and restart")
    elif chips:
        yield Check("clock chip", "problem", "the DS3231 is ignored: add dtparam=rtc=off to config.txt, and restart")


def consoles() -> list[str]:
    return _text(SYS / "class/tty/console/active").split()


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
