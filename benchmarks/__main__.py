"""`make benchmark`, or `make benchmark ONLY="beats export"` for some."""

import os
import sys
from importlib import import_module
from pathlib import Path

USUAL = (
    "beats",
    "hearts",
    "no_heart",
    "abdominal",
    "agreement",
    "events",
    "whose_heart",
    "twins",
    "antenatal",
    "change_of_woman",
    "healthy",
    "bedside",
    "ill",
    "outcomes",
    "research",
    "speed",
    "budget",
    "export",
    "size",
)
NAMES = (*USUAL, "soak")

if not os.environ.get("CTGBOX_DATA") or set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"Set CTGBOX_DATA to the public recordings (docs/figures.md), and choose from: {', '.join(NAMES)}")
for name in sys.argv[1:] or USUAL:
    import_module(f"benchmarks.{name}").run(Path(os.environ["CTGBOX_DATA"]))
