"""The rules by which the releases that wrote formats 1 and 2 gave a result."""

from appliance.assessor.history import History, checks_of
from appliance.assessor.standing import Outcome
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding, gravest_first
from appliance.findings.table import Level
from appliance.store.earlier.format_3 import open_questions


def outcome_before_format_3(history: History, fetus: int, *, watched: bool) -> Outcome:
    """In format 1, which was not `watched`, the test alone decides."""
    extent = history.extent
    questions = open_questions(history)
    findings = gravest_first(each for each in (*history.findings.values(), *questions) if each.level is not Level.WAIT)
    unconfirmed_s = min((each.start_s for each in questions), default=None) if watched else None
    checks = checks_of(fetus, history.checks, twins=extent.twins)
    test = [each for each in checks if each.minute <= min(60, extent.signal_until_s / 60)]
    met = [each.minute for each in test if each.verdict is Verdict.MET]
    met = [minute for minute in met if 60 * minute <= (unconfirmed_s or extent.seconds)]

    def overturns(finding: Finding) -> bool:
        has_returned = finding.fetus == fetus and finding.until_s > 60 * met[-1]
        return finding.row.is_grave and (finding.start_s > 60 * met[-1] or has_returned)

    def leads(finding: Finding) -> bool:
        decided_s = 60 * test[-1].minute if test else extent.signal_until_s
        was_left = finding.start_s <= extent.signal_until_s and finding.until_s > decided_s
        return finding.row.is_grave or (finding.level is Level.ACT and was_left)

    verdict = test[-1].verdict if test else Verdict.NOT_YET
    if verdict in (Verdict.MET, Verdict.NOT_YET) and watched and met and any(map(overturns, findings)):
        verdict = Verdict.NOT_MET if extent.ended or extent.seconds >= 3600 else Verdict.NOT_YET
    elif verdict is Verdict.MET and unconfirmed_s is not None:
        verdict = Verdict.NOT_YET
    if verdict is Verdict.NOT_YET and extent.ended:
        verdict = Verdict.INCOMPLETE
    deciding, leading = test[-1] if test else None, tuple(filter(leads, findings))
    return Outcome(verdict, deciding, min(met, default=None), tuple(findings), leading, unconfirmed_s)
