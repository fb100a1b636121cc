"""What keeps green dark that the samples cannot show: a silent link, an open question, a mistake in the settings."""

from appliance.bedside.recording import Recording
from appliance.bedside.view import Surroundings
from appliance.dawes_redman.centiles import is_judged
from appliance.findings.finding import Finding
from appliance.findings.table import TABLE
from appliance.links.feed import Supply
from appliance.trace.samples import RATE_HZ

NO_SIGNAL_S = TABLE["no_signal"].limits.for_s
LINK_SILENT_S = 4.5  # so that the lamp is dark by 5 s


def is_heard(recording: Recording, supply: Supply) -> bool:
    return supply.silent_s < LINK_SILENT_S and _unheard_s(recording) + supply.pending_s < NO_SIGNAL_S


def holds_for(recording: Recording, around: Surroundings) -> list[Finding]:
    supply, history = around.supply, recording.history
    unheard_s = _unheard_s(recording) + supply.pending_s
    holding = {
        "same_woman": bool(history.questions),
        "weeks_outside": not is_judged(recording.assessor.gestation),
        "link_silent": supply.silent_s >= LINK_SILENT_S,
        "no_signal": unheard_s >= NO_SIGNAL_S or recording.assessor.gaps.is_away,
    }
    mistakes = [fault for fault in around.faults if fault.row.withholds_green(history.options)]
    return [*(Finding(code) for code, holds in holding.items() if holds), *mistakes]


def _unheard_s(recording: Recording) -> float:
    return (recording.assessor.count - recording.assessor.signal_until) / RATE_HZ
