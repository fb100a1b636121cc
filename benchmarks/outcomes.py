"""CTU-UHB's labours by the baby's pH. Nothing was tuned to these figures."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from appliance.assessor.whole import assess
from appliance.dawes_redman.terms import Verdict
from appliance.files.signal.ctg import read_ctg
from appliance.findings.table import Level
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ
from benchmarks.tables import on_every_core, table

LAST_S = 30 * 60


@dataclass(frozen=True)
class Labour:
    ph: float
    green_at_end: bool
    green_as_published: bool
    red: bool
    flagged: bool
    first_stage_hours: float
    first_stage_reds: int
    first_stage_reviews: int


def header_value(header: Path, name: str) -> float:
    found = re.search(rf"^#{re.escape(name)}\s+(\S+)", header.read_text(), re.MULTILINE)
    assert found, f"{header} has no {name}"
    return float(found[1])


def _labour(header: Path) -> Labour:
    trace = read_ctg(header)
    ours, published = (assess(trace, Options(as_published=flag))[0] for flag in (False, True))
    end_s, second_stage = ours.extent.signal_until_s, header_value(header, "Pos. II.st.")
    first_stage_s = min(second_stage / RATE_HZ - ours.extent.lead_in_s, end_s) if second_stage > 0 else end_s
    green, green_as_published = (
        any(each.verdict is Verdict.MET and each.minute * 60 >= end_s - LAST_S for each in result.evaluations)
        for result in (ours, published)
    )
    # An hour of labour that is not met says nothing: the criteria are not for labour.
    grave = [each for each in ours.grave if each.code != "not_met"]
    early = [each.level for each in grave if each.start_s <= first_stage_s]
    return Labour(
        header_value(header, "pH"),
        green,
        green_as_published,
        any(each.level is Level.ALARM for each in grave),
        bool(grave),
        first_stage_s / 3600,
        early.count(Level.ALARM),
        early.count(Level.REVIEW),
    )


def run(data: Path) -> None:
    labours = on_every_core(_labour, sorted(data.glob("ctu-uhb/*.hea")))
    groups = {
        "pH under 7.05": [each for each in labours if each.ph < 7.05],
        "pH 7.25 and over": [each for each in labours if each.ph >= 7.25],
        "All": labours,
    }
    rows = []
    for name, group in groups.items():
        shares = np.mean(
            [(each.green_as_published, each.green_at_end, each.flagged, each.red) for each in group], axis=0
        )
        hours = sum(each.first_stage_hours for each in group)
        counts = np.sum([(each.first_stage_reds, each.first_stage_reviews) for each in group], axis=0)
        rows.append((name, len(group), *(100 * shares).tolist(), *(counts / hours).tolist()))
    header = ("", "Labours", "Met in the last 30 min, as published %", "With the watch %", "Red or review %", "Red %")
    table("CTU-UHB", (*header, "First stage: reds an hour", "Reviews an hour"), rows)
