"""Runs tests against a mutant, in a copy of the checkout, so that an interrupted run leaves no changed line behind."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from mutants.changes import Mutant

FAILED = re.compile(r"^(?:FAILED|ERROR) (tests/\S+?::\w+)", re.MULTILINE)
HUNG_AFTER_S = 1800
KILLERS_TRIED_FIRST = 8


class Trials:
    def __init__(self, folder: Path) -> None:
        self._tree = folder / "tree"
        shutil.copytree(Path.cwd(), self._tree, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
        self._killers: list[str] = []  # the latest first

    def first_failure(self, tests: Sequence[str]) -> str | None:
        command = [sys.executable, "-B", "-m", "pytest", "--exitfirst", "--quiet", "--numprocesses=0", *tests]
        environment = {**os.environ, "PYTHONPATH": str(self._tree)}
        try:
            done = subprocess.run(
                command, cwd=self._tree, env=environment, capture_output=True, text=True, timeout=HUNG_AFTER_S
            )
        except subprocess.TimeoutExpired:
            return "it hangs"
        failed = FAILED.search(done.stdout)
        return failed[1] if failed else "it does not load" if done.returncode else None

    def kills(self, mutant: Mutant, tests: Sequence[str]) -> bool:
        """A test that killed a neighbour mostly kills this one too, and is quicker than them all."""
        path = self._tree / mutant.path
        original = path.read_text()
        path.write_text(mutant.source)
        try:
            killer = (self._killers and self.first_failure(self._killers)) or self.first_failure(tests)
        finally:
            path.write_text(original)
        if killer and "::" in killer:
            self._killers = list(dict.fromkeys([killer, *self._killers]))[:KILLERS_TRIED_FIRST]
        return bool(killer)
