"""A result as a clinician reads it, for the terminal and the report alike."""

from appliance.assessor.results import Result
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.terms import Verdict
from appliance.wording import words


def headline(result: Result) -> str:
    deciding, first_met = result.deciding, result.first_met_minute
    text = words.VERDICTS[result.verdict]
    if deciding and result.verdict in (Verdict.MET, Verdict.NOT_MET, Verdict.NOT_YET):
        text += f" at {deciding.minute} minutes"
    if first_met is None:
        return text
    return (
        f"{text}; first met at {first_met}"
        if result.verdict is Verdict.MET
        else f"{text}; was met at {first_met} minutes"
    )


def remarks(result: Result) -> words.Rows:
    """Alarms, reasons and cautions, the most urgent first. Times count from the start of the file."""
    deciding, extent = result.deciding, result.extent
    rows = [
        (
            "Alarm",
            f"{words.ALARMS[alarm.cause]}{f', fetus {alarm.fetus}' if extent.twins else ''}, "
            f"at {words.clock(extent.lead_in_s + alarm.seconds)}",
        )
        for alarm in result.alarms
    ]
    if deciding is None:
        short = "Under 10 minutes from the first fetal signal to the last" if extent.seconds else "No fetal signal"
        return [*rows, ("Reason", short if extent.signal_until_s < 600 else "The first hour was not judged")]
    if deciding.verdict is not Verdict.NOT_APPLICABLE:
        rows += [("Reason", words.explain(reason, deciding)) for reason in deciding.reasons]
    rows += [("Caution", words.explain_caution(caution)) for caution in deciding.cautions]
    if deciding.verdict is Verdict.MET and not deciding.maternal_channel:
        rows.append(("Caution", f"{words.CHECK_MOTHER}: it was not recorded"))
    if false_s := sum(end - start for start, end in result.false_signal_s):
        rows.append(("False signal", f"{words.clock(false_s)} (minutes:seconds) masked and counted as lost"))
    later = [each for each in result.evaluations if TEST_MINUTES < each.minute <= extent.signal_until_s / 60]
    if later:
        rows.append(
            ("After the test", f"{words.VERDICTS[later[-1].verdict]} on the last hour, at {later[-1].minute} minutes")
        )
    return rows
