"""A line for each real CTG and fetus, by the whole box and as published. No figure is kept that a machine may round."""

import csv
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from appliance.compare.rows import Call, Row
from appliance.findings.table import Level, row_of
from ledger.commands import ctgbox_json
from ledger.replay import Line

WARD_WEEKS = "38+0"


def work_out(tree: Path, data: Path) -> list[Line]:
    with (data / "nst/manifest.csv").open(newline="") as manifest:
        tests = [(data / "nst" / row["file"], row["weeks"]) for row in csv.DictReader(manifest)]
    antenatal = [(data / "fhrma" / name, "") for name in (data / "fhrma/antepartum.txt").read_text().split()]
    labours = [(path, "") for path in data.glob("morpho/*.fhr")]
    ward = [(path, WARD_WEEKS) for path in path_of("ward", data).glob("*.csv")]
    with TemporaryDirectory() as folder:
        manifest_path = Path(folder, "manifest.csv")
        with manifest_path.open("w", newline="") as file:
            csv.writer(file).writerows([("file", "weeks"), *sorted([*tests, *antenatal, *labours, *ward])])
        lines = [
            _line(result, way)
            for way, flags in (("box", ()), ("published", ("--as-published",)))
            for result in ctgbox_json(tree, "analyse", "--manifest", manifest_path, *flags)
        ]
    return sorted(lines, key=lambda line: (line["file"], line["fetus"], line["way"]))


def path_of(name: str, data: Path) -> Path:
    """The ward cases lie beside the public recordings."""
    return (data.parent / "cases" if name.startswith("ward") else data) / name


def row_of_line(line: Line) -> Row:
    calls = tuple(Call(code, float(minute)) for code, minute in (each.split("@") for each in line["calls"].split()))
    return Row(
        file=line["file"],
        fetus=int(line["fetus"]),
        verdict=line["verdict"],
        call=line["called"] == "yes",
        figures={"first_met_minute": float(line["first_met_minute"])} if line["first_met_minute"] else {},
        calls=calls,
    )


def _line(result: dict[str, Any], way: str) -> Line:
    """`calls` has all that flashes until OK. Only an alarm or a review counts as `called`."""
    findings = sorted(result["findings"], key=lambda each: (each["start_s"], each["code"]))
    grave = [each for each in findings if each["level"] in (Level.ALARM, Level.REVIEW)]
    calls = [each for each in findings if each in grave or row_of(each["code"]).calls]
    return {
        "file": "/".join(Path(result["file"]).parts[-2:]),
        "fetus": str(result["fetus"]),
        "way": way,
        "verdict": result["verdict"],
        "first_met_minute": str(result["first_met_minute"] or ""),
        "called": "yes" if grave else "no",
        "calls": " ".join(f"{each['code']}@{(each['start_s'] - result['lead_in_s']) / 60:.1f}" for each in calls),
    }
