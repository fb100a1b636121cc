"""How much code the hardest packages have."""

import ast
from pathlib import Path

from benchmarks.tables import table

DETECTOR = ("leads", "template", "search", "whose", "follow", "cancel", "scalp", "abdominal", "adult")


def _constants(text: str) -> int:
    targets = (target for node in ast.parse(text).body if isinstance(node, ast.Assign) for target in node.targets)
    return sum(isinstance(each, ast.Name) and each.id.isupper() for target in targets for each in ast.walk(target))


def run(data: Path) -> None:
    ecg = Path("appliance/ecg")
    packages = {
        "The R-wave detector": [
            path for path in ecg.rglob("*.py") if path.relative_to(ecg).with_suffix("").parts[0] in DETECTOR
        ],
        "The readers of files": list(Path("appliance/files").rglob("*.py")),
    }
    texts = {name: [path.read_text() for path in paths] for name, paths in packages.items()}
    rows = [(name, sum(text.count("\n") for text in each), sum(map(_constants, each))) for name, each in texts.items()]
    table("Size", ("", "Lines", "Constants"), rows)
