"""Finds out what is on a port, by trying the baud rates and protocols in turn."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from firmware_bridge import series50
from firmware_bridge.boards import BOARDS
from firmware_bridge.dialogues import Dialogue, EcgDialogue, MonitorDialogue
from firmware_bridge.ecg_events import Readings
from firmware_bridge.ports import Port, PortState

MONITOR, POLLED_MONITOR = "monitor", "polled monitor"
MONITOR_BAUDS = (1200, 2400, 4800, 9600, 19_200)
LINES_BAUDS = (230_400, 57_600, 9600)
MONITOR_WAIT_S, BOARD_WAIT_S = 1.6, 1.0
RESET_WAIT_S = 3.5  # opening the port restarts an Arduino
MEASURE_S = 2.0
MIN_SAMPLES = 50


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


def probe(device: str, first: tuple[str, int] | None = None) -> Iterator[Trial]:
    """Stops at the first trial that works, or if the port cannot be opened."""
    plan = [(MONITOR, MONITOR_BAUDS[0]), (POLLED_MONITOR, MONITOR_BAUDS[0])]
    plan += [(name, board.baud) for name, board in BOARDS.items()]
    plan += [(MONITOR, baud) for baud in MONITOR_BAUDS[1:]] + [("lines", baud) for baud in LINES_BAUDS]
    for protocol, baud in dict.fromkeys([first, *plan] if first else plan):
        trial = _try(device, protocol, baud)
        yield trial
        if trial.works or trial.echoes or trial.state is not PortState.OPEN:
            return


def _try(device: str, protocol: str, baud: int) -> Trial:
    dialogues: dict[str, Callable[[], Dialogue]] = {
        MONITOR: MonitorDialogue,
        POLLED_MONITOR: partial(MonitorDialogue, poll=True),
        **{name: partial(EcgDialogue, board) for name, board in BOARDS.items()},
    }
    byte_count, echoes, identified = 0, False, False
    counts: list[tuple[float, int]] = []
    deadline_s = None
    with closing(Port(device, baud, dialogues[protocol]).arrivals()) as arrivals:
        for arrival in arrivals:
            if arrival.state is not PortState.OPEN:
                return Trial(protocol, baud, arrival.state)
            if deadline_s is None:
                resets = arrival.has_own_clock and protocol in ("lines", "openeeg")
                deadline_s = arrival.at_s + (
                    RESET_WAIT_S if resets else BOARD_WAIT_S if protocol in BOARDS else MONITOR_WAIT_S
                )
            byte_count += arrival.byte_count
            if any(isinstance(event, series50.Ctg) for event in arrival.events):
                return Trial(protocol, baud, byte_count=byte_count, works=True)
            echoes |= any(isinstance(event, series50.Go | series50.Request) for event in arrival.events)
            identified |= any(isinstance(event, series50.Identity) for event in arrival.events)
            if samples := sum(len(event.rows) for event in arrival.events if isinstance(event, Readings)):
                deadline_s = deadline_s if counts else arrival.at_s + MEASURE_S
                counts.append((arrival.at_s, samples))
            if arrival.at_s >= deadline_s:
                break
    later = sum(samples for _, samples in counts[1:])
    rate_hz = later / (counts[-1][0] - counts[0][0]) if later >= MIN_SAMPLES else 0.0
    return Trial(protocol, baud, PortState.OPEN, byte_count, rate_hz > 0, echoes, identified, rate_hz)
