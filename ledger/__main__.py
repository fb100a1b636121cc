"""`make replay`. `ONLY=ctg` or `ONLY=ecg` takes one part, and `AGAINST=commit` stands that code in for the ledger."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from appliance.compare.comparison import Comparison
from appliance.compare.differences import Kind
from benchmarks.released import released_tree
from ledger import ctg, ecg
from ledger.drawing import draw
from ledger.replay import changes, in_words, read_lines, write_lines

PARTS = {"ctg": ctg, "ecg": ecg}
KEPT, WORKED_OUT = Path("ledger"), Path("build/ledger")


def main() -> int:
    parser = argparse.ArgumentParser("make replay", description=__doc__)
    parser.add_argument("only", nargs="?", choices=PARTS)
    parser.add_argument("--against", metavar="COMMIT")
    arguments = parser.parse_args()
    if not os.environ.get("CTGBOX_DATA"):
        parser.error("set CTGBOX_DATA to the public recordings (docs/figures.md)")
    data, differs = Path(os.environ["CTGBOX_DATA"]).absolute(), False
    shutil.rmtree(WORKED_OUT, ignore_errors=True)
    WORKED_OUT.mkdir(parents=True)
    for name in [arguments.only] if arguments.only else PARTS:
        part = PARTS[name]
        now = part.work_out(Path.cwd(), data)
        write_lines(WORKED_OUT / f"{name}.csv", now)
        if arguments.against:
            with released_tree(arguments.against) as tree:
                before = part.work_out(tree, data)
        else:
            before = read_lines(KEPT / f"{name}.csv")
        for way, comparison in changes(now, before, part.row_of_line).items():
            differs = True
            print(f"{name}, {way}. Ours is today's code, and the reference is {arguments.against or 'the ledger'}.")
            print(in_words(comparison), end="\n\n", flush=True)
            _draw_changes(comparison, way, data)
    if differs:
        print(f"The pictures are in {WORKED_OUT}. If every change is meant, run make accept-ledger, and commit it.")
    return int(differs)


def _draw_changes(comparison: Comparison, way: str, data: Path) -> None:
    """Each trace whose verdict has changed, or that has lost a call or gained its first."""
    for difference in comparison.differences:
        row = difference.ours
        if row.file and difference.kinds[0] < Kind.CALL_CHANGED:
            picture = WORKED_OUT / f"{Path(row.file).stem}-{row.fetus}-{way}.png"
            draw(difference, ctg.path_of(row.file, data), picture)


sys.exit(main())
