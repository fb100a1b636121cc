"""Runs the self-test while the box is idle, in a process of its own, so that it can touch no lamp and no recording."""

import os
import signal
import subprocess
import sys
from math import inf
from pathlib import Path

from appliance import __version__
from appliance.findings.finding import Finding
from appliance.system.self_test_record import SelfTestRecord

IDLE_FIRST_S, LONGEST_S, LOWEST_PRIORITY = 20, 1800, 19
COMMAND = (sys.executable, "-m", "appliance", "selftest", "--json")
# The exit codes of a test that was stopped from outside, as at a shutdown or for want of memory. That is no result.
INTERRUPTED = (-signal.SIGTERM, -signal.SIGKILL, -signal.SIGHUP, -signal.SIGINT, 128 + signal.SIGINT)


class SelfTester:
    """`step` may wait for the disk, and so belongs to the log's thread. The rest never waits."""

    def __init__(self, data_dir: Path, now_s: float) -> None:
        self._data_dir, self._busy_s = data_dir, now_s
        saved = SelfTestRecord.load(data_dir)
        # A failure stands, even an earlier version's, until a test has passed. So each start tries it again.
        self._is_due = not (saved and saved.is_passed_by_this_version)
        self._record = None if saved and saved.passed and self._is_due else saved
        self._is_asked = False
        self._process: subprocess.Popen[bytes] | None = None
        self._deadline_s = inf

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
        if is_recording or (self._process and self._process.poll() in INTERRUPTED):
            self._busy_s = now_s
            self.stop()
        elif self._process is None:
            if self._is_asked or (self._is_due and now_s - self._busy_s >= IDLE_FIRST_S):
                self._process = subprocess.Popen(COMMAND, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
                self._deadline_s = now_s + LONGEST_S
                os.setpriority(os.PRIO_PROCESS, self._process.pid, LOWEST_PRIORITY)
        elif (code := self._process.returncode) is not None:
            said = SelfTestRecord.parse(self._process.communicate()[0])
            self._finish(said or SelfTestRecord.now(__version__, [f"it ended with code {code}"]))
        elif now_s > self._deadline_s:
            self.stop()
            self._finish(SelfTestRecord.now(__version__, [f"it had not ended after {LONGEST_S // 60} minutes"]))

    def _finish(self, record: SelfTestRecord) -> None:
        self._record, self._process = record, None
        self._is_due = self._is_asked = False
        record.save(self._data_dir)

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            process.communicate()
