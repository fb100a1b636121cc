"""`make mutants`, or `make mutants ONLY=appliance/watch/signs/slow.py` for one file."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from mutants.changes import Mutant, mutants_of
from mutants.trials import Trials

BEDSIDE = ("tests/assessor", "tests/bedside")
WATCH = ("tests/findings", "tests/watch", "tests/assessor", "tests/bedside/test_calls.py")
# The code that decides, and the tests nearest to it. The self-test is left out, since any change fails it.
JUDGES = {
    "assessor/standing.py": BEDSIDE,
    "findings/episodes.py": BEDSIDE,
    "bedside/calls.py": BEDSIDE,
    "bedside/paper_notes.py": ("tests/bedside/test_paper_notes.py",),
    "watch/signs/*.py": WATCH,
    "whose/attribution.py": WATCH,
    "whose/overrides.py": WATCH,
    "whose/lockstep.py": WATCH,
    "whose/counts.py": ("tests/whose/test_counted_pulse.py",),
    "whose/pair.py": ("tests/whose/test_twins.py",),
    "ecg/whose/judge.py": ("tests/ecg",),
    "ecg/whose/two_hearts.py": ("tests/ecg",),
}


def survivors_of(mutants: list[Mutant], tests: tuple[str, ...]) -> list[Mutant]:
    with TemporaryDirectory() as folder:
        trials = Trials(Path(folder))
        if failure := trials.first_failure(tests):
            sys.exit(f"A test fails with nothing changed: {failure}")
        return [mutant for mutant in mutants if not trials.kills(mutant, tests)]


def main(only: list[Path]) -> int:
    files = {path: tests for pattern, tests in JUDGES.items() for path in sorted(Path("appliance").glob(pattern))}
    if not files.keys() >= set(only):
        sys.exit(f"Choose from: {', '.join(map(str, files))}")
    workers, survived = os.cpu_count() or 1, 0
    for path in only or files:
        mutants = mutants_of(path)
        shares = [mutants[first::workers] for first in range(min(workers, len(mutants)))]
        with ThreadPoolExecutor(workers) as pool:
            survivors = [each for found in pool.map(survivors_of, shares, [files[path]] * workers) for each in found]
        print(f"{path}: {len(mutants) - len(survivors)} of {len(mutants)} killed", flush=True)
        for survivor in sorted(survivors, key=lambda mutant: mutant.line):
            print(f"  survives: {survivor}", flush=True)
        survived += len(survivors)
    return int(bool(survived))


sys.exit(main([Path(each) for each in sys.argv[1:]]))
