"""One steady stream of samples, seen through a random clock."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

START = datetime(2027, 3, 27, 23, 59, 40)
UNIX_S = (START - datetime(1970, 1, 1)).total_seconds()
# A header, how a time in seconds is written, and the hours by which such a clock may be set.
FORMS = (
    ("time_s", lambda s: f"{s:.4f}", ()),
    ("time", lambda s: f"{s:.3f}", ()),
    ("time_ms", lambda s: f"{1e3 * s:.0f}", ()),
    ("Time (us)", lambda s: f"{1e6 * s:.0f}", ()),
    ("timestamp", lambda s: f"{UNIX_S + s:.4f}", (-1,)),
    ("timestamp", lambda s: f"{1e3 * (UNIX_S + s):.0f}", (-1,)),
    ("timestamp", lambda s: f"{1e6 * (UNIX_S + s):.0f}", (-1,)),
    ("timestamp", lambda s: f"{1e9 * (UNIX_S + s):.0f}", (-1,)),
    ("time", lambda s: f"{46473.4 + s / 86400:.10f}", (-1, 1)),
    ("time", lambda s: (START + timedelta(seconds=s)).isoformat(" ", "milliseconds"), (-1, 1)),
    ("Time", lambda s: (START + timedelta(seconds=s)).strftime("%H:%M:%S.%f"), (-1, 1)),
)


@dataclass(frozen=True)
class Clock:
    header: str
    cells: list[str]
    places: np.ndarray  # of the sample in each row
    kind: str


def random_clock(count, rate_hz, seed):
    """Its first and last blocks are never lost, nor those at which it is set, since nothing could show that."""
    draw = np.random.default_rng(seed)
    kind = draw.choice(["exact", "late", "shared", "once a packet", "counted on"])
    block = 1 if kind in ("exact", "late") else 4 if rate_hz < 10 else int(draw.choice([10, 25, 73]))
    blocks = count // block
    is_lost = draw.random(blocks) < draw.choice([0, 0, 0.02, 0.15, 0.33])
    first = draw.integers(10, blocks - 10)
    is_lost[first : first + draw.choice([0, blocks // 10])] = True
    set_at = draw.integers(5, blocks - 5)
    is_lost[set_at : set_at + 2] = False
    is_lost[:5] = is_lost[-5:] = False
    places = np.flatnonzero(np.repeat(~is_lost, block))

    block_s, (header, written, hours) = block / rate_hz, FORMS[draw.integers(len(FORMS))]
    jitter = 0 if kind == "exact" else draw.choice([0, 0.03, 0.1])
    late_s = np.minimum(draw.exponential(jitter * block_s, blocks), (0.6 if block > 1 else 0.3) * block_s)
    times_s = places // block * block_s + late_s[places // block] + (kind == "counted on") * (places % block) / rate_hz
    times_s += (places // block > set_at) * 3600 * draw.choice([0, 0, *hours])
    cells = [written(each) for each in times_s.tolist()]
    if kind == "once a packet":
        return Clock(header, [cell * bool(at % block == 0) for at, cell in enumerate(cells)], places, kind)
    order = draw.choice([1, 1, -1])
    return Clock(header, cells[::order], places[::order], kind)
