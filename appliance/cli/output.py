"""How the commands print."""

import json
import sys
from collections.abc import Sequence


def complain(message: str) -> None:
    print(f"ctgbox: {printable(message)}", file=sys.stderr)


def printable(text: str) -> str:
    """A file's name may hold a line end or a terminal's control code."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def print_rows(rows: Sequence[tuple[str, str]]) -> None:
    width = max((len(name) for name, _ in rows), default=0)
    for name, text in rows:
        print(f"  {name:<{width}}  {printable(text)}")
