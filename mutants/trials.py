"""Runs tests against a mutant, in a copy of the checkout, so that an interrupted run leaves no changed line behind."""

import shutil
from collections.abc import Sequence
from importlib.util import cache_from_source
from pathlib import Path

from mutants.changes import Mutant
from mutants.session import Outcome, outcomes

TRIED_FIRST = 5


class Trials:
    def __init__(self, folder: Path) -> None:
        self._tree = folder / "tree"
        shutil.copytree(Path.cwd(), self._tree, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))

    def unchanged(self, tests: Sequence[str], traced: Sequence[Path]) -> list[Outcome]:
        return outcomes(self._tree, tests, traced=traced)

    def killer(self, mutant: Mutant, tests: Sequence[Outcome]) -> str | None:
        """The first of the tests that fails."""
        path = self._tree / mutant.path
        original = path.read_text()
        _write(path, mutant.source)
        try:
            # A few are tried by themselves, since loading every file of tests takes longer than most kills.
            for some in filter(None, (tests[:TRIED_FIRST], tests[TRIED_FIRST:])):
                last = outcomes(self._tree, sorted({each.test.partition("::")[0] for each in some}), some)[-1]
                if not last.passed:
                    return last.test
        finally:
            _write(path, original)
        return None


def _write(path: Path, source: str) -> None:
    """Python would take a change within one second, and of the same length, for no change."""
    path.write_text(source)
    Path(cache_from_source(str(path))).unlink(missing_ok=True)
