"""Results as rows, for spreadsheets and for reading."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from appliance.errors import printable
from appliance.wording.words import Rows, figure

UNSAFE = re.compile("\r(?!\n)|[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
EVALUATION_COLUMNS = (
    *("minute", "weeks", "method", "reasons", "cautions", "stv_ms", "ltv_ms", "basal_bpm", "baseline_mean_bpm"),
    *("accelerations", "large_accelerations", "decelerations", "lost_beats", "high_minutes", "low_minutes"),
    *("movements", "movements_per_hour", "signal_loss_percent", "version"),
)
SUMMARY_COLUMNS = (
    "fetus",
    "seconds",
    "verdict",
    "first_met_minute",
    *EVALUATION_COLUMNS,
    "false_signal_total_s",
    "alarms",
)
FINDINGS_COLUMNS = ("findings", "worst_level", "deciding_minute", "as_published")
FILE_COLUMNS = ("file", *SUMMARY_COLUMNS, "excluded_s", "warnings", *FINDINGS_COLUMNS, "columns", "error")
OWN_NAMES = frozenset(
    (*FILE_COLUMNS, "lead_in_s", "false_signal_s", "evaluations", "worst", "extended", "counted_pulses")
)
WROBEL_LABELS = {
    "stv_ms": "STV, ms",
    "sti": "STI",
    "stv_yeh": "STV by Yeh",
    "stv_sd_ms": "STV as deviation, ms",
    "stv_fd": "STV fractal dimension",
    "ltv_ms": "LTV, ms",
    "lti": "LTI",
    "ltv_sd_ms": "LTV as deviation, ms",
    "ltv_fd": "LTV fractal dimension",
    "signal_loss_percent": "Loss in minutes used, %",
    "minutes_left_out": "Minutes left out",
}


class SafeCsv:
    """No text that it writes can become a spreadsheet formula."""

    def __init__(self, file: TextIO, header: Sequence[str] = ()) -> None:
        self._writer = csv.writer(file, lineterminator="\n")
        self._header: list[str] = []
        self.begin(header)

    def begin(self, header: Sequence[str]) -> None:
        """Only the first header counts."""
        if header and not self._header:
            self._header = list(header)
            self.row(header)

    def row(self, cells: Iterable[object]) -> None:
        self._writer.writerow(map(_as_text, cells))

    def named_row(self, row: dict[str, Any]) -> None:
        self.row(map(row.get, self._header))


def _as_text(cell: object) -> object:
    """The writer quotes a line feed, but a lone carriage return would split the row."""
    if not isinstance(cell, str):
        return cell
    mark = "'" * (cell.startswith(FORMULA_STARTS) or cell.lstrip().startswith(FORMULA_STARTS))
    return mark + UNSAFE.sub(lambda match: printable(match[0]), cell)


def summary_row(result: dict[str, Any]) -> dict[str, Any]:
    """Of a result's JSON, with the figures of the evaluation that decided it."""
    deciding: dict[str, Any] = next(
        (each for each in result["evaluations"] if each["minute"] == result["deciding_minute"]), {}
    )
    figures = {name: deciding.get(name) for name in EVALUATION_COLUMNS}
    return {
        **{name: result[name] for name in ("fetus", "seconds", "verdict", "first_met_minute")},
        **{name: " ".join(map(str, value)) if isinstance(value, list) else value for name, value in figures.items()},
        "false_signal_total_s": sum(end - start for start, end in result["false_signal_s"]),
        "alarms": " ".join(dict.fromkeys(alarm["cause"] for alarm in result["alarms"])),
    }


def findings_row(result: dict[str, Any]) -> dict[str, Any]:
    """These columns come after all the released ones."""
    return {
        "findings": " ".join(dict.fromkeys(finding["code"] for finding in result["findings"])),
        "worst_level": next((each["level"] for each in result["findings"] if each["code"] == result["worst"]), None),
        "deciding_minute": result["deciding_minute"],
        "as_published": result["as_published"],
    }


def recording_row(result: dict[str, Any]) -> dict[str, Any]:
    """What `recordings --csv` prints for one result."""
    about = {name: result[name] for name in ("recording", "started_at", "clock_set", "ended")}
    last = {"side_log": result["side_log"], "box": result["box"], "damage": "; ".join(result["damage"])}
    trial = {name: result[name] for name in ("started_local", "silent", "blind_broken")}
    return about | summary_row(result) | findings_row(result) | last | trial


def file_row(result: dict[str, Any]) -> dict[str, Any]:
    """What `analyse --csv` prints for one result, with `error` where the file could not be used."""
    carried = {name: value for name, value in result.items() if name not in OWN_NAMES}
    if "error" in result:
        return {**dict.fromkeys(FILE_COLUMNS), "file": result["file"], "error": result["error"], **carried}
    return {
        "file": result["file"],
        **summary_row(result),
        "excluded_s": " ".join(f"{start:g}-{end:g}" for start, end in result["excluded_s"]),
        "warnings": "; ".join(result["warnings"]),
        **flattened(result.get("extended", {})),
        **findings_row(result),
        "columns": "; ".join(f"{role}={name}" for role, name in result["columns"].items()),
        "error": None,
        **carried,
    }


def flattened(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested keys are joined with _, and a list gives its length."""
    row: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, dict):
            row |= flattened(value, f"{prefix}{name}_")
        else:
            row[prefix + name] = len(value) if isinstance(value, list) else value
    return row


def extended_rows(values: dict[str, Any]) -> Rows:
    romano = values["romano"]

    def events(kind: str) -> tuple[str, str]:
        sizes = Counter(event["size"].replace("_", " ") for event in romano[kind])
        sizes += Counter(prolonged=sum(event["prolonged"] for event in romano[kind]))
        listed = ", ".join(f"{count} {size}" for size, count in sizes.items())
        return kind.title(), f"{len(romano[kind])} ({listed})" if listed else "0"

    def bands(method: str) -> str:
        return ", ".join(
            f"{band.upper().replace('BALANCE', 'LF/HF')} {_short(value)}" for band, value in romano[method].items()
        )

    return [
        ("Romano et al.", f"on {values['beats']} beats"),
        (
            "Lost, interpolated, outliers",
            ", ".join(f"{romano[f'{name}_percent']:.1f}%" for name in ("signal_loss", "interpolated", "outliers")),
        ),
        ("Mean baseline", figure(romano["baseline_mean_bpm"], "bpm")),
        *map(events, ("accelerations", "decelerations", "contractions")),
        ("STV", figure(romano["stv_bpm"], "bpm", 2)),
        ("STFT power, bpm^2", bands("stft")),
        ("Lomb power, bpm^2", bands("lomb")),
        ("Variability index", figure(romano["variability_index"], digits=2)),
        ("Wrobel et al.", "as published / from unbroken runs"),
        *(
            (label, f"{_short(values['wrobel'][key])} / {_short(values['wrobel_unbroken'][key])}")
            for key, label in WROBEL_LABELS.items()
        ),
    ]


def _short(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.2f}"
