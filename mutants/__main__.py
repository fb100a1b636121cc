"""`make mutants`, or `make mutants ONLY=appliance/watch/signs/slow.py` for one file."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from mutants.changes import Mutant, mutants_of
from mutants.session import Outcome
from mutants.trials import Trials

BEDSIDE = ("tests/assessor", "tests/bedside", "tests/findings/test_episodes.py")
WATCH = ("tests/findings", "tests/watch", "tests/assessor", "tests/bedside/test_calls.py")
WHOSE = ("tests/whose/test_rules.py", "tests/whose/test_counted_pulse.py", "tests/watch")
# The code that decides, and the tests nearest to it. The self-test is left out, since any change fails it.
JUDGES = {
    "assessor/standing.py": BEDSIDE,
    "findings/episodes.py": BEDSIDE,
    "bedside/calls.py": BEDSIDE,
    "bedside/paper_notes.py": ("tests/bedside/test_paper_notes.py",),
    "watch/signs/*.py": WATCH,
    "whose/attribution.py": WHOSE,
    "whose/overrides.py": WHOSE,
    "whose/lockstep.py": WHOSE,
    "whose/counts.py": ("tests/whose/test_counted_pulse.py", "tests/whose/test_rules.py"),
    "whose/pair.py": ("tests/whose/test_pair.py", "tests/whose/test_twins.py"),
    "ecg/whose/judge.py": ("tests/ecg",),
    "ecg/whose/two_hearts.py": ("tests/ecg",),
}


def likeliest_first(tests: list[Outcome], mutant: Mutant, killers: list[str]) -> list[Outcome]:
    """Those that reach the change. A test that killed a neighbour mostly kills this one too; then the quickest."""
    lines = {(str(mutant.path), line) for line in range(mutant.statement_line, mutant.line + 1)}
    reaching = [each for each in tests if each.lines & lines] or tests  # some lines run only on import
    latest = {test: place for place, test in enumerate(killers)}
    return sorted(reaching, key=lambda each: (-latest.get(each.test, -1), each.seconds))


def survivors_of(mutants: list[Mutant], tests: list[Outcome], workers: list[Trials]) -> list[Mutant]:
    waiting, killers, survivors = iter(mutants), list[str](), []

    def work(trials: Trials) -> None:
        for mutant in waiting:
            if (killer := trials.killer(mutant, likeliest_first(tests, mutant, killers))) is None:
                survivors.append(mutant)
            else:
                killers.append(killer)

    with ThreadPoolExecutor(len(workers)) as pool:
        list(pool.map(work, workers))
    return sorted(survivors, key=lambda mutant: mutant.line)


def main(only: list[Path], folder: Path) -> int:
    files = {path: tests for pattern, tests in JUDGES.items() for path in sorted(Path("appliance").glob(pattern))}
    if not files.keys() >= set(only):
        sys.exit(f"Choose from: {', '.join(map(str, files))}")
    workers, survived = [Trials(folder / str(number)) for number in range(os.cpu_count() or 1)], 0
    unchanged = cache(lambda tests: workers[0].unchanged(tests, list(files)))
    for path in only or files:
        tests, mutants = unchanged(files[path]), mutants_of(path)
        if not tests[-1].passed:
            sys.exit(f"A test fails with nothing changed: {tests[-1].test}")
        survivors = survivors_of(mutants, tests, workers)
        print(f"{path}: {len(mutants) - len(survivors)} of {len(mutants)} killed", flush=True)
        for survivor in survivors:
            print(f"  survives: {survivor}", flush=True)
        survived += len(survivors)
    return int(bool(survived))


with TemporaryDirectory() as scratch:
    sys.exit(main([Path(each) for each in sys.argv[1:]], Path(scratch)))
