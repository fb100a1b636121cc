"""Runs the self-test while the box is idle, in a process of its own, so that it can touch no lamp and no recording."""

import os
import subprocess
import sys
from pathlib import Path

from appliance import __version__
from appliance.findings.finding import Finding
from appliance.system.self_test_record import SelfTestRecord

IDLE_FIRST_S, LOWEST_PRIORITY = 20, 19
COMMAND = (sys.executable, "-m", "appliance", "selftest", "--json")


class SelfTester:
    """`step` may wait for the disk, and so belongs to the log's thread. The rest never waits."""

    def __init__(self, data_dir: Path, now_s: float) -> None:
        self._data_dir, self._busy_s = data_dir, now_s
        saved = SelfTestRecord.load(data_dir)
        self._record = saved if saved and saved.version == __version__ else None
        self._is_asked = False
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def faults(self) -> set[Finding]:
        return {Finding("self_test")} if self._record and not self._record.passed else set()

    @property
    def words(self) -> str:
        if self._process or self._is_asked:
            return "Self-test is running"
        return self._record.words if self._record else "Self-test has not run yet"

    def ask(self) -> None:
        self._is_asked = True

    def step(self, now_s: float, *, is_recording: bool) -> None:
        if is_recording:
            self._busy_s = now_s
            self.stop()
        elif self._process is None and (self._is_asked or (not self._record and now_s - self._busy_s >= IDLE_FIRST_S)):
            self._process = subprocess.Popen(COMMAND, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
            os.setpriority(os.PRIO_PROCESS, self._process.pid, LOWEST_PRIORITY)
        elif self._process and self._process.poll() is not None:
            said = SelfTestRecord.parse(self._process.communicate()[0])
            self._record = said or SelfTestRecord.now(__version__, [f"it ended with code {self._process.returncode}"])
            self._process, self._is_asked = None, False
            self._record.save(self._data_dir)

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            process.communicate()
