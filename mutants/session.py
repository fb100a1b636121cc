"""One run of pytest, in a process of its own that is forked with the libraries already loaded."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

import pytest
from coverage import Coverage

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload([__name__, "hypothesis.strategies", "scipy.io", "scipy.signal", "sqlite_utils"])
HUNG_AFTER_TIMES, HUNG_AFTER_S = 10, 20  # its usual time so often, and this on top


@dataclass(frozen=True)
class Outcome:
    test: str
    passed: bool
    seconds: float
    lines: frozenset[tuple[str, int]] = frozenset()  # that it ran, of the traced files, each by its path


class _Reporter:
    """A pytest plugin. It runs the chosen tests in their order, and sends back how each went."""

    def __init__(self, pipe: Connection, chosen: Sequence[Outcome], traced: Sequence[Path]) -> None:
        self._pipe, self._usual_s = pipe, {each.test: each.seconds for each in chosen}
        self._coverage = Coverage(None, include=[*map(str, traced)], config_file=False) if traced else None
        self._reports: list[pytest.TestReport] = []

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        if self._usual_s:
            items = {item.nodeid: item for item in session.items}
            session.items[:] = [items[test] for test in self._usual_s]

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self._reports = []
        if self._usual_s:
            signal.alarm(round(HUNG_AFTER_TIMES * self._usual_s[nodeid]) + HUNG_AFTER_S)
        if self._coverage:
            self._coverage.erase()
            self._coverage.start()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._reports.append(report)

    def pytest_runtest_logfinish(self, nodeid: str) -> None:
        lines: list[tuple[str, int]] = []
        if self._coverage:
            self._coverage.stop()
            data = self._coverage.get_data()
            lines = [(os.path.relpath(name), line) for name in data.measured_files() for line in data.lines(name) or ()]
        passed, seconds = not any(each.failed for each in self._reports), sum(each.duration for each in self._reports)
        self._pipe.send(Outcome(nodeid, passed, seconds, frozenset(lines)))


def _run(tree: Path, paths: Sequence[str], reporter: tuple[Connection, Sequence[Outcome], Sequence[Path]]) -> None:
    os.chdir(tree)
    os.environ["PYTHONPATH"] = str(tree)
    sys.path.insert(0, str(tree))
    sys.dont_write_bytecode = False  # or each run compiles the whole source again
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    options = ["--exitfirst", "--tb=no", "--numprocesses=0", "-m", "not sweep", f"--basetemp={tree.parent / 'tests'}"]
    sys.exit(pytest.main([*options, *paths], [_Reporter(*reporter)]))


def outcomes(
    tree: Path, paths: Sequence[str], chosen: Sequence[Outcome] = (), traced: Sequence[Path] = ()
) -> list[Outcome]:
    """Up to the first failure. A run that hangs or does not load ends in a failure with no name."""
    ours, theirs = FORKS.Pipe(duplex=False)
    process = FORKS.Process(target=_run, args=(tree, paths, (theirs, chosen, traced)))
    process.start()
    theirs.close()
    found: list[Outcome] = []
    with suppress(EOFError):
        while True:
            found.append(ours.recv())
    process.join()
    return found if not process.exitcode or (found and not found[-1].passed) else [*found, Outcome("", False, 0)]
