"""A result's JSON as a `Row`, with every check. It reads what any release has printed."""

from collections.abc import Mapping
from typing import Any

from appliance.compare.rows import Call, Check, Figures, Row
from appliance.compare.typed_rows import CALLING_LEVELS, EXTENDED_PREFIXES, FIGURES, recording_name, verdict_for
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.report.tables import flattened


def is_result(value: Mapping[str, Any]) -> bool:
    return "evaluations" in value or ("file" in value and bool(value.get("error")) and "verdict" not in value)


def result_row(result: Mapping[str, Any], line: int | None) -> Row:
    recording, box = result.get("recording"), result.get("box")
    names: dict[str, Any] = {
        "file": result.get("file"),
        "recording": None if recording is None else recording_name(str(recording)),
        "box": () if box is None else (str(box),),
        "line": line,
    }
    if "evaluations" not in result:
        return Row(**names, error=str(result["error"]))
    checks = tuple(
        Check(each["minute"], verdict_for(each["verdict"]), _figures(each)) for each in result["evaluations"]
    )
    # The first release names no deciding check, and has alarms but no findings.
    last_of_test = max((each.minute for each in checks if each.minute <= TEST_MINUTES), default=None)
    deciding = [each for each in checks if each.minute == result.get("deciding_minute", last_of_test)]
    if "findings" in result:
        called = [(each["code"], each["start_s"]) for each in result["findings"] if each["level"] in CALLING_LEVELS]
    else:
        called = [(each["cause"], each["seconds"]) for each in result["alarms"]]
    false_s = sum(end - start for start, end in result["false_signal_s"])
    whole = {name: result.get(name) for name in ("first_met_minute", "deciding_minute", "seconds")}
    whole |= {"false_signal_total_s": false_s, **flattened(result.get("extended", {}))}
    return Row(
        **names,
        fetus=result["fetus"],
        verdict=verdict_for(result["verdict"]),
        call=bool(called),
        figures=_figures(whole) | (deciding[0].figures if deciding else {}),
        as_published=result.get("as_published"),
        checks=checks,
        calls=tuple(Call(code, round((start_s - result.get("lead_in_s", 0)) / 60, 2)) for code, start_s in called),
    )


def _figures(values: Mapping[str, Any]) -> Figures:
    return {
        name: float(value)
        for name, value in values.items()
        if (name in FIGURES or name.startswith(EXTENDED_PREFIXES)) and isinstance(value, int | float)
    }
