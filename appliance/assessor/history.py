"""What has happened in a recording. It is only ever added to, and says nothing of what follows from it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from appliance.assessor.checks import Check
from appliance.assessor.outputs import Output
from appliance.findings.finding import Finding, FindingKey
from appliance.trace.options import Options
from appliance.watch.gaps import Gap


@dataclass(frozen=True)
class Extent:
    seconds: float = 0.0
    signal_until_s: float = 0.0  # the end of the last fetal sample
    twins: bool = False
    ended: bool = False
    lead_in_s: float = 0.0  # of a file, before its first fetal sample: minute 0


@dataclass
class History:
    """A finding or a hold that ends, or changes its words, takes its own place."""

    options: Options
    extent: Extent = field(default_factory=Extent)
    checks: list[Check] = field(default_factory=list)
    findings: dict[FindingKey, Finding] = field(default_factory=dict)  # what the trace shows
    holds: dict[FindingKey, Finding] = field(default_factory=dict)  # what else kept green dark, such as a silent cable
    questions: list[Gap] = field(default_factory=list)  # the gaps after which nobody has said "same woman"
    called: set[FindingKey] = field(default_factory=set)  # the findings that have flashed
    acknowledged: set[FindingKey] = field(default_factory=set)  # and those to which someone has pressed OK

    def add(self, outputs: Iterable[Output]) -> None:
        for output in outputs:
            match output:
                case Check():  # one that is made again for other weeks takes its own place
                    same = (
                        place
                        for place, each in enumerate(self.checks)
                        if each.minute == output.minute and each.fetus == output.fetus
                    )
                    place = next(same, len(self.checks))
                    self.checks[place : place + 1] = [output]
                case Finding():
                    self.findings[output.key] = output
                case Gap():  # an absence that went on takes the place of its first part
                    self.questions = [*(each for each in self.questions if each.start != output.start), output]


def checks_of(fetus: int, checks: Iterable[Check], *, twins: bool) -> list[Check]:
    """What was judged as a singleton on channel 2 turns out to have been the second twin.

    And what was judged as a second twin may turn out to have been a spare transducer.
    """
    return [check for check in checks if (check.channel if twins else check.fetus) == fetus]
