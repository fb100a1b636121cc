"""A comparison in words and tables, for the terminal and the page alike."""

from dataclasses import dataclass, field
from typing import Any

from appliance.compare.comparison import Json
from appliance.errors import printable

FIGURES_TITLE = "Figures: ours less the reference's"


@dataclass(frozen=True)
class Section:
    title: str
    table: list[list[str]] = field(default_factory=list)  # its first row is the header
    lines: list[str] = field(default_factory=list)


def sections_of(said: Json) -> list[Section]:
    counts = f"Pairs: {said['matched']}. Rows without a partner: {len(said['unmatched'])}."
    sections = [Section(f"{said['ours']} against {said['reference']}", lines=[counts, *said["notes"]])]
    if said["verdict"]["n"]:
        sections.append(_verdicts(said["verdict"]))
    if said["calls"]["n"]:
        sections.append(_calls(said["calls"]))
    if said["figures"]:
        sections.append(_figures(said["figures"]))
    return sections + listed_rows(said)


def listed_rows(said: Json) -> list[Section]:
    sections = []
    if differences := [[name_of(each), _line(each), each["words"]] for each in said["differences"]]:
        sections.append(Section("Rows that differ, the gravest first", [["Row", "Line", "Difference"], *differences]))
    if unmatched := [[name_of(each), each["side"], _line(each), each["why"]] for each in said["unmatched"]]:
        sections.append(Section("Rows without a partner", [["Row", "Side", "Line", "Why"], *unmatched]))
    return sections


def as_text(sections: list[Section]) -> str:
    blocks = []
    for section in sections:
        table = [list(map(printable, row)) for row in section.table]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        rows = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        lines = [f"  {line}" for line in (*rows, *map(printable, section.lines))]
        blocks.append("\n".join([printable(section.title), *lines]))
    return "\n\n".join(blocks)


def name_of(row: Json) -> str:
    parts = [f"{name} {row[name]}" for name in ("recording", "box") if name in row and "file" not in row]
    parts += [f"fetus {row['fetus']}"] if row.get("fetus", 1) != 1 else []
    parts += [f"minute {row['minute']:g}"] if "minute" in row else []
    return ", ".join([row["file"], *parts] if "file" in row else parts) or "(no name)"


def _line(row: Json) -> str:
    return str(row["line"] or "")


def _verdicts(verdict: Json) -> Section:
    header = ["", *(f"Reference {each.replace('_', ' ')}" for each in verdict["table"])]
    rows = [[f"Ours {ours.replace('_', ' ')}", *map(str, row.values())] for ours, row in verdict["table"].items()]
    lines = [
        f"Agreement: {verdict['agree']} of {verdict['n']}, {_estimate(verdict, 'agreement', '.0%')}",
        f"Kappa of met against anything else: {_estimate(verdict, 'kappa', '.2f')}",
    ]
    return Section("Verdicts", [header, *rows], lines)


def _calls(calls: Json) -> Section:
    both, missed, extra, neither = (calls[name] for name in ("both", "only_reference", "only_ours", "neither"))
    table = [["", "Reference calls", "Reference quiet"], ["Ours calls", str(both), str(extra)]]
    lines = [f"{name.capitalize()}: {_estimate(calls, name, '.0%')}" for name in ("sensitivity", "specificity")]
    return Section("Calls", [*table, ["Ours quiet", str(missed), str(neither)]], lines)


def _figures(figures: Json) -> Section:
    rows = [
        [name, str(each["n"]), _estimate(each, "bias", "+.2f"), _span(each["lower"], each["upper"], "+.2f") or "-"]
        for name, each in figures.items()
    ]
    return Section(FIGURES_TITLE, [["Figure", "Pairs", "Bias", "Limits of agreement"], *rows])


def _estimate(values: dict[str, Any], name: str, form: str) -> str:
    if values[name] is None:
        return "these rows cannot measure it"
    interval = values[f"{name}_interval"]
    return f"{values[name]:{form}}" + (f" (95% interval {_span(interval[0], interval[1], form)})" if interval else "")


def _span(low: float | None, high: float | None, form: str) -> str:
    return "" if low is None else f"{low:{form}} to {high:{form}}"
