"""The antenatal traces as a midwife meets them: she answers each call and each question within half a minute."""

from collections import Counter
from pathlib import Path

from appliance.bedside import records
from appliance.bedside.controls import Press
from appliance.bedside.machine import Bedside
from appliance.bedside.view import Surroundings
from appliance.links.feed import Feed
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Samples
from benchmarks.tables import on_every_core, table
from training.fhrma import load_labelled
from training.folds import unseen

ANSWERS_EVERY_S, READS_FOR_S = 30, 3
COUNTED = ("Red calls", "Review calls", "Calls to find the fetus", "Questions", "Lamp changes")
CALLS = {"alarm": COUNTED[0], "review": COUNTED[1], "act": COUNTED[2]}


def demands_of(named: tuple[str, Samples]) -> Counter[str]:
    name, samples = named
    bedside, now_s = Bedside(Options(), Gestation(38)), 0
    with unseen(name):
        for second, first in enumerate(range(0, len(samples), RATE_HZ), 1):
            bedside.take(Feed(samples[first : first + RATE_HZ]))
            while second % ANSWERS_EVERY_S == 0 and (press := _answer(bedside)):
                now_s += READS_FOR_S
                bedside.observe(Surroundings(now_s))
                bedside.press(press)
    counts: Counter[str] = Counter()
    for record in bedside.drain():
        match record:
            case records.Called(_, finding):
                counts[CALLS[finding.level]] += 1
            case records.Asked():
                counts["Questions"] += 1
            case records.LampChanged(lamp=lamp) if lamp != "white":
                counts["Lamp changes"] += 1
    return counts


def _answer(bedside: Bedside) -> Press | None:
    view = bedside.view()
    return Press.OK if view.call else Press.LONG_UP if view.recording and view.recording.questions else None


def run(data: Path) -> None:
    traces = [(each.name, each.samples) for each in load_labelled(data) if each.antenatal]
    hours = sum(len(samples) for _, samples in traces) / SAMPLES_PER_MINUTE / 60
    counts = on_every_core(demands_of, traces)
    totals = sum(counts, Counter[str]())
    rows = [(kind, sum(each[kind] > 0 for each in counts), totals[kind], totals[kind] / hours) for kind in COUNTED]
    table(
        f"{len(traces)} antenatal traces at the bedside, {hours:.1f} hours", ("", "Traces", "In all", "An hour"), rows
    )
