"""After "new woman": gives each finding to the woman in whose time it arose. No alarm or review is lost."""

from dataclasses import dataclass, replace

from appliance.arrays import how_many
from appliance.assessor.assessor import WINDOW_SAMPLES
from appliance.assessor.history import History
from appliance.assessor.outputs import Output
from appliance.bedside.recording import Recording
from appliance.bedside.records import Length
from appliance.findings.finding import Finding
from appliance.findings.table import Level
from appliance.trace.samples import RATE_HZ, Samples, channel_rates_bpm
from appliance.watch.change_over import AFTER_SAMPLES, BEFORE_SAMPLES, change_between
from appliance.watch.gaps import Gap
from appliance.whose.texture import ALIKE

# What arises this soon after the gap, and is not in the new woman's own trace, was seen late in the last woman's.
SEEN_LATE_S = 150
SEEN_LATE_SAMPLES = SEEN_LATE_S * RATE_HZ
HEARD_NOW_SAMPLES = 10 * RATE_HZ


@dataclass(frozen=True)
class Halves:
    length: Length  # of the first woman's recording
    first: list[Finding]  # hers, where they have changed
    second: list[Output]  # all that is known of the new woman


def split(old: Recording, gap: Gap, new: Recording) -> Halves:
    """Leaves `old` with the history of the first woman, and `new`, which must be empty, with that of the second."""
    cut_s, count = gap.end / RATE_HZ, old.assessor.count - gap.end
    samples = old.assessor.recent(min(count, WINDOW_SAMPLES))
    twins_from = old.assessor.twins_from
    is_judged_anew = count <= WINDOW_SAMPLES
    outputs: list[Output]
    if is_judged_anew:
        outputs = [each for each in new.extend(samples) if not isinstance(each, Gap)]  # all were asked about already
    else:  # her first hour is in the log, but no longer in memory
        new.assessor.resume(samples, count, None, History(new.history.options))
        outputs = []
    new.history.questions = [_moved(each, gap.end) for each in old.history.questions if each.start > gap.start]

    before = old.assessor.recent(min(old.assessor.count - gap.start + BEFORE_SAMPLES, WINDOW_SAMPLES))
    is_alike = change_between(before[: gap.start - old.assessor.count], samples[:AFTER_SAMPLES]) <= ALIKE
    first, second = [], []
    found_anew = {each.kind for each in new.history.findings.values()}
    for finding in list(old.history.findings.values()):
        if finding.start_s <= cut_s:
            # What was heard in the gap or after it may be the second woman, and ends nothing that matters.
            if finding.until_s > (gap.start / RATE_HZ if finding.row.is_grave or finding.row.bars_met else cut_s):
                first.append(replace(finding, end_s=None))
            if finding.kind not in found_anew and _goes_on(finding, samples, is_judged_anew, is_alike):
                second.append(replace(finding, fetus=_whose(finding, new), start_s=0.0, onset_s=None, across_gap=True))
        elif finding.kind in found_anew or (is_judged_anew and not finding.row.is_grave):
            continue
        elif (
            is_judged_anew
            and finding.start_s <= cut_s + SEEN_LATE_S
            and (finding.onset_s or 0) < cut_s
            and not _show(finding, samples[:SEEN_LATE_SAMPLES])
        ):
            first.append(replace(finding, start_s=cut_s, end_s=None))
        else:
            second.append(_handed_over(finding, cut_s, new, is_judged_anew))

    new.add(second)
    history = old.history
    for hold in history.holds.values():  # her checks were made in arrears, but under the same fault
        if hold.row.in_result and hold.level is Level.ACT and not hold.row.doubts_woman and hold.until_s > cut_s:
            hers = replace(hold, start_s=max(hold.start_s - cut_s, 0), end_s=min(hold.until_s - cut_s, new.seconds))
            new.history.holds[hers.key] = hers
    history.checks = [each for each in history.checks if 60 * each.minute <= cut_s]
    history.questions = [each for each in history.questions if each.start < gap.start]
    history.holds = {key: each for key, each in history.holds.items() if each.start_s <= cut_s}
    history.findings = {key: each for key, each in history.findings.items() if each.start_s <= cut_s}
    history.add(first)
    length = Length(gap.end, gap.start, twins_from if twins_from is not None and twins_from <= gap.end else None)
    return Halves(length, first, [*outputs, *new.history.questions, *second])


def _moved(gap: Gap, samples: int) -> Gap:
    return Gap(gap.start - samples, gap.end - samples)


def _whose(finding: Finding, new: Recording) -> int | None:
    return finding.fetus if new.assessor.twins else 1


def _goes_on(finding: Finding, samples: Samples, is_judged_anew: bool, is_alike: bool) -> bool:
    """May a finding from before the gap be true of the new woman too? If so, a press must not put its lamp out."""
    if finding.end_s is not None or finding.row.of_the_test:
        return False
    if not is_judged_anew:  # it may hide the same thing in her own trace
        return True
    if finding.row.shows_bpm:
        return _show(finding, samples[-2 * HEARD_NOW_SAMPLES :])
    return finding.level is Level.ALARM and is_alike  # it takes minutes to find again


def _show(finding: Finding, samples: Samples) -> bool:
    """Do these samples have the rate that the finding is about? No other finding can be told from so few."""
    if not finding.row.shows_bpm:
        return False
    bpm, (lowest_bpm, highest_bpm) = channel_rates_bpm(samples), finding.row.shows_bpm
    return how_many((lowest_bpm < bpm) & (bpm < highest_bpm)) >= min(HEARD_NOW_SAMPLES, how_many(bpm) // 2 + 1)


def _handed_over(finding: Finding, cut_s: float, new: Recording, is_judged_anew: bool) -> Finding:
    """If her own trace does not bear it out, it stays in her result and says so. Only an alarm then goes on."""
    is_mixed = is_judged_anew or finding.row.of_the_test
    end_s = new.seconds if is_mixed and finding.level is not Level.ALARM else None
    return replace(
        finding,
        fetus=_whose(finding, new),
        start_s=finding.start_s - cut_s,
        onset_s=finding.onset_s and max(finding.onset_s - cut_s, 0),
        end_s=end_s if finding.end_s is None else finding.end_s - cut_s,
        across_gap=is_mixed,
    )
