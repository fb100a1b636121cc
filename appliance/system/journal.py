"""The program's own log: starts, stops and their causes, and what it found on its ports. No patient data.

It is a text file beside the database, because it must say what went wrong when the database cannot.
"""

import faulthandler
import os
import re
from collections import deque
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TextIO

from appliance.system import host

FILE_NAME = "program.log"
MAX_BYTES = 200_000  # then the older half goes
MAX_UNWRITTEN = 200
STARTED, STOPPED, RESTARTED = "started", "stopped", "restarted"
FAILED, RECOVERED, ENDED, UNSAVED = "failed", "recovered", "systemd says", "could not save"
PART_FAILED, RESUMING = "a part failed", "resuming"
RESUME_TRIES, RESUME_GAINS_S = 2, 60
ENTRY = re.compile(r"^\S+ (?P<kind>[a-z ]+): (?P<words>.*)$")


class Journal:
    """`note` never waits for the disk; `flush` may."""

    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / FILE_NAME
        self._unwritten: deque[str] = deque(maxlen=MAX_UNWRITTEN)
        self._stacks: TextIO | None = None

    def note(self, kind: str, words: str) -> None:
        self._unwritten.append(f"{datetime.now().astimezone().isoformat(timespec='seconds')} {kind}: {words}\n")

    def flush(self) -> None:
        with suppress(OSError, IndexError):  # the second: another thread has just written them
            while self._unwritten:
                with self._path.open("a+b") as file:
                    if file.tell() > MAX_BYTES:
                        file.seek(-MAX_BYTES // 2, 2)
                        newer = file.read().partition(b"\n")[2]
                        file.truncate(0)
                        file.write(newer)
                        file.flush()
                    if file.tell() and os.pread(file.fileno(), 1, file.tell() - 1) != b"\n":
                        file.write(b"\n")  # the last writer was killed in mid-line
                    file.write(self._unwritten.popleft().encode(errors="replace"))

    def begin(self, version: str) -> str | None:
        """Gives the cause, if the last run did not stop in good order."""
        cause = _why_it_ended(read_lines(self._path.parent))
        if cause:
            self.note(RESTARTED, cause)
        self.note(STARTED, f"ctgbox {version}, boot {host.boot_id()}")
        self.flush()
        with suppress(OSError):
            self._stacks = self._path.open("a")
            faulthandler.enable(self._stacks)  # the watchdog aborts a hung daemon: where was each thread?
        return cause

    def may_resume(self, number: int, seconds: int) -> bool:
        """Not if the program has failed again and again soon after taking up this recording."""
        failures, is_trying = 0, False
        for entry in filter(None, map(ENTRY.match, read_lines(self._path.parent))):
            if entry["kind"] == RESUMING and (place := re.match(r"recording (\d+) at (\d+) s", entry["words"])):
                is_trying = int(place[1]) == number and 0 <= seconds - int(place[2]) < RESUME_GAINS_S
            elif is_trying and entry["kind"] in (FAILED, ENDED):
                failures, is_trying = failures + 1, False
        may = failures < RESUME_TRIES
        self.note(RESUMING if may else f"not {RESUMING}", f"recording {number} at {seconds} s")
        self.flush()
        return may

    def close(self) -> None:
        self.flush()
        if self._stacks:
            faulthandler.disable()
            self._stacks.close()


def read_lines(data_dir: Path) -> list[str]:
    with suppress(OSError):
        return (data_dir / FILE_NAME).read_text(errors="replace").splitlines()
    return []


def restarts(lines: list[str]) -> list[str]:
    return [line for line in lines if (entry := ENTRY.match(line)) and entry["kind"] == RESTARTED]


def _why_it_ended(lines: list[str]) -> str | None:
    last_run: dict[str, str] = {}
    for entry in filter(None, map(ENTRY.match, lines)):
        if entry["kind"] == STARTED:
            last_run = {}
        elif entry["kind"] == RECOVERED:
            last_run.pop(FAILED, None)
        last_run[entry["kind"]] = entry["words"]
    if STARTED not in last_run or STOPPED in last_run:
        return None
    if causes := [last_run[kind] for kind in (FAILED, ENDED) if kind in last_run]:
        return "; ".join(causes)
    return "the program was killed" if host.boot_id() in last_run[STARTED] else "a power cut, or the machine was reset"
