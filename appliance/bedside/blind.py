"""The one place where a silent trial hides what the box thinks of the fetus.

The bedside sees its recording's standing, calls and results only through this. So the lamps, the screen, the buttons,
`status` and the monitor's paper all go by what is left, and no new output can tell more.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from appliance.assessor.standing import Outcome, Standing
from appliance.bedside.recording import Recording
from appliance.bedside.summary import Summary
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding
from appliance.findings.table import TABLE, Level
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, channel_rates_bpm, has_her_pulse

NO_OUTCOME = Outcome(Verdict.WAITING, None, None, (), (), None)
PULSE_ASKED_S = (60, 3600)  # her channel would show by the first, and a count is kept until the second
LATELY_SAMPLES = 60 * RATE_HZ  # a slow heart that is lost has raised its red by then


@dataclass(frozen=True)
class Blind:
    """Outside a trial it hides nothing."""

    options: Options

    @property
    def _shows_alarms(self) -> bool:
        return self.options.show_alarms or not self.options.silent

    def shows(self, finding: Finding) -> bool:
        is_alarm = finding.level is Level.ALARM
        return not self.options.silent or finding.row.in_trial == "shown" or (is_alarm and self._shows_alarms)

    def faults(self, faults: Iterable[Finding]) -> tuple[Finding, ...]:
        return tuple(each for each in faults if not self.options.silent or each.row.in_trial != "hidden")

    def standing(self, recording: Recording) -> Standing:
        standing = recording.standing
        if not self.options.silent:
            return standing
        present = tuple(filter(self.shows, standing.present))
        return Standing((NO_OUTCOME,) * len(standing.outcomes), Verdict.WAITING, (), present, (), ())

    def summaries(self, summaries: Iterable[Summary]) -> tuple[Summary, ...]:
        return tuple(map(_without_result, summaries) if self.options.silent else summaries)

    def may_yet_alarm(self, recording: Recording) -> bool:
        """A heart that was last heard low keeps its recording open. In a trial only the rate itself may say so."""
        if not self.options.silent:
            return recording.is_heard_low
        bpm = channel_rates_bpm(recording.assessor.recent(LATELY_SAMPLES))
        return self._shows_alarms and bool(((bpm > 0) & (bpm < TABLE["slow_rate"].limits.under_bpm)).any())

    def asks_pulse(self, recording: Recording) -> bool:
        """The box asks for it only of some traces, which would tell. So a trial asks once of all that lack it."""
        if any(each.takes_pulse for each in self.standing(recording).present):
            return True
        is_due = PULSE_ASKED_S[0] <= recording.seconds < PULSE_ASKED_S[1]
        if not (self.options.silent and self.options.ask_maternal_pulse and is_due):
            return False
        samples = recording.assessor.recent()
        return not (has_her_pulse(samples) or samples["counted_bpm"].any())


def _without_result(summary: Summary) -> Summary:
    """Made anew, so that a field which is added later is hidden too."""
    blank = Summary(summary.number, summary.twin, summary.started, summary.minutes, Verdict.WAITING)
    return replace(blank, weeks=summary.weeks, why_ended=summary.why_ended, is_damaged=summary.is_damaged)
