"""Results as rows, for spreadsheets and for reading."""

import csv
from collections import Counter
from collections.abc import Iterable
from typing import Any, TextIO

from appliance.assessor.results import Result
from appliance.wording.words import Rows, figure

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
EVALUATION_COLUMNS = (
    *("minute", "weeks", "method", "reasons", "cautions", "stv_ms", "ltv_ms", "basal_bpm", "baseline_mean_bpm"),
    *("accelerations", "large_accelerations", "decelerations", "lost_beats", "high_minutes", "low_minutes"),
    *("movements", "movements_per_hour", "signal_loss_percent", "version"),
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

    def __init__(self, file: TextIO) -> None:
        self._writer = csv.writer(file, lineterminator="\n")
        self._has_header = False

    def row(self, cells: Iterable[object]) -> None:
        self._writer.writerow(map(_as_text, cells))

    def named_row(self, row: dict[str, Any]) -> None:
        if not self._has_header:
            self.row(row)
            self._has_header = True
        self.row(row.values())


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and (cell.startswith(FORMULA_STARTS) or cell.lstrip().startswith(FORMULA_STARTS)):
        return f"'{cell}"
    return cell


def summary_row(result: Result) -> dict[str, Any]:
    """With the figures of the evaluation that decided it."""
    whole, deciding = result.to_json(), result.deciding.to_json() if result.deciding else {}
    figures = {name: deciding.get(name) for name in EVALUATION_COLUMNS}
    return {
        **{name: whole[name] for name in ("fetus", "seconds", "verdict", "first_met_minute")},
        **{name: " ".join(map(str, value)) if isinstance(value, list) else value for name, value in figures.items()},
        "false_signal_total_s": sum(end - start for start, end in result.false_signal_s),
        "alarms": " ".join(dict.fromkeys(alarm.cause for alarm in result.alarms)),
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
