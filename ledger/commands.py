"""Runs `ctgbox` as a user does, so that any commit's code can be asked."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any


def ctgbox_json(tree: Path, *arguments: object) -> list[dict[str, Any]]:
    """`tree` is the folder whose code is run."""
    command = [sys.executable, "-m", "appliance", *map(str, arguments), "--json"]
    done = subprocess.run(command, cwd=tree, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return [json.loads(line) for line in done.stdout.splitlines()]
