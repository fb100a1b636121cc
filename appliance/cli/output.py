"""How the commands print."""

import json
import sys
from collections.abc import Sequence

from appliance.errors import printable


def complain(message: str) -> None:
    print(f"ctgbox: {printable(message)}", file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def print_rows(rows: Sequence[tuple[str, str]]) -> None:
    width = max((len(name) for name, _ in rows), default=0)
    for name, text in rows:
        print(f"  {name:<{width}}  {printable(text)}")
