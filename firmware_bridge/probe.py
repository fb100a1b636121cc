"""Finds out what is on a port, by trying the baud rates and protocols in turn."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import combinations
from math import inf
from statistics import median

from firmware_bridge import series50
from firmware_bridge.adapters import BOOTLOADER_BAUD
from firmware_bridge.boards import BOARDS
from firmware_bridge.dialogues import Dialogue, EcgDialogue, MonitorDialogue, TapDialogue
from firmware_bridge.ecg_events import Readings, Said
from firmware_bridge.ports import Port, PortState
from firmware_bridge.tunings import MONITOR_BAUDS, Tuning, monitor_tunings

MONITOR, POLLED_MONITOR, OVERHEARD_MONITOR = "monitor", "polled monitor", "overheard monitor"
LINES_BAUDS = (230_400, 57_600, 9600)
ANSWER_WAIT_S = 1.6
RESET_WAIT_S = 3.5  # opening the port restarts an Arduino
MEASURE_S = 5.0  # long enough to tell 500 Hz from 512 on a busy host
MIN_SAMPLES = 50
MAX_READS_COMPARED = 100  # a fast replay brings thousands


@dataclass(frozen=True)
class Trial:
    protocol: str
    baud: int
    state: PortState = PortState.OPEN
    byte_count: int = 0
    works: bool = False
    echoes: bool = False
    identified: bool = False
    samples_a_second: float = 0.0
    said: Said | None = None


def probe(
    device: str, first: tuple[str, int] | None = None, *, listen_only: bool = False, is_native: bool = False
) -> Iterator[Trial]:
    """Stops at the first trial that works, or if the port cannot be opened.

    A native-USB device is spared the baud rate that would stop it, unless `first` names that.
    """
    monitors = [(POLLED_MONITOR if each.poll else MONITOR, each.baud) for each in monitor_tunings(None, None)]
    boards = [(name, board.baud) for name, board in BOARDS.items()]
    plan = [*monitors[:2], *boards, *monitors[2:], *(("lines", baud) for baud in LINES_BAUDS)]
    if listen_only:
        plan = [(OVERHEARD_MONITOR, baud) for baud in MONITOR_BAUDS]
        first = first and (OVERHEARD_MONITOR, first[1])
    plan = [(protocol, baud) for protocol, baud in plan if not (is_native and baud == BOOTLOADER_BAUD)]
    for protocol, baud in dict.fromkeys([first, *plan] if first else plan):
        trial = _try(device, protocol, baud)
        yield trial
        if trial.works or trial.echoes or trial.state is not PortState.OPEN:
            return


def _dialogue(protocol: str) -> Dialogue:
    if protocol in BOARDS:
        return EcgDialogue(BOARDS[protocol])
    return TapDialogue() if protocol == OVERHEARD_MONITOR else MonitorDialogue(poll=protocol == POLLED_MONITOR)


def _try(device: str, protocol: str, baud: int) -> Trial:
    dialogue = _dialogue(protocol)
    byte_count, echoes, identified = 0, False, False
    totals: list[tuple[float, int]] = []  # when, and the samples by then
    deadline_s, said = inf, None
    with closing(Port(device, [Tuning(baud)], lambda _: dialogue).arrivals()) as arrivals:
        for arrival in arrivals:
            if arrival.state is not PortState.OPEN:
                return Trial(protocol, baud, arrival.state)
            # A board cannot answer before its last start command, and sending them all takes most of a second.
            if deadline_s == inf and not (isinstance(dialogue, EcgDialogue) and dialogue.is_starting):
                resets = arrival.has_own_clock and protocol in ("lines", "openeeg")
                deadline_s = arrival.at_s + (RESET_WAIT_S if resets else ANSWER_WAIT_S)
            byte_count += arrival.byte_count
            if any(isinstance(event, series50.Ctg) for event in arrival.events):
                return Trial(protocol, baud, byte_count=byte_count, works=True)
            echoes |= any(isinstance(event, series50.Go | series50.Request) for event in arrival.events)
            identified |= any(isinstance(event, series50.Identity) for event in arrival.events)
            said = next((event for event in arrival.events if isinstance(event, Said)), said)
            if samples := sum(len(event.rows) for event in arrival.events if isinstance(event, Readings)):
                deadline_s = deadline_s if totals else arrival.at_s + MEASURE_S
                totals.append((arrival.at_s, samples + (totals[-1][1] if totals else 0)))
            if arrival.at_s >= deadline_s:
                break
    rate_hz = _rate_hz(totals)
    return Trial(protocol, baud, PortState.OPEN, byte_count, rate_hz > 0, echoes, identified, rate_hz, said)


def _rate_hz(totals: list[tuple[float, int]]) -> float:
    """The median slope, since reads lag after a stall. Of all pairs: a few seconds give too few for less."""
    if not totals or totals[-1][1] - totals[0][1] < MIN_SAMPLES:
        return 0.0
    spread = totals[:: len(totals) // MAX_READS_COMPARED + 1]
    return median((later - earlier) / (to_s - from_s) for (from_s, earlier), (to_s, later) in combinations(spread, 2))
