"""What keeps green dark that the samples cannot show: a silent link, an open question, a mistake in the settings."""

from appliance.bedside.recording import Recording
from appliance.bedside.view import Surroundings
from appliance.dawes_redman.centiles import is_judged
from appliance.findings.finding import Finding
from appliance.findings.table import TABLE
from appliance.links.feed import Supply

NO_SIGNAL_S = TABLE["no_signal"].limits.for_s
TEST_ENDED = "test_ended"
LINK_SILENT_S = 4.5  # so that the lamp is dark by 5 s


def is_heard(recording: Recording, supply: Supply) -> bool:
    return supply.silent_s < LINK_SILENT_S and recording.unheard_s + supply.pending_s < NO_SIGNAL_S


def holds_for(recording: Recording, around: Surroundings, *, follows_test: bool) -> list[Finding]:
    supply, history = around.supply, recording.history
    unheard_s = recording.unheard_s + supply.pending_s
    holding = {
        "same_woman": bool(history.questions),
        TEST_ENDED: follows_test,
        "weeks_outside": not is_judged(recording.assessor.gestation),
        "link_silent": supply.silent_s >= LINK_SILENT_S,
        "no_signal": unheard_s >= NO_SIGNAL_S or recording.assessor.gaps.is_away,
    }
    mistakes = [fault for fault in around.faults if fault.row.withholds_green(history.options)]
    return [
        *(Finding(code) for code, holds in holding.items() if holds),
        *mistakes,
        *filter(None, [recording.called_before]),
    ]
