"""One trace and one ECG, written in random ordinary layouts."""

import random
from dataclasses import dataclass

NAMES = {
    "time": ("time_s", "Time (s)", "Time", "Elapsed time", "t"),
    "fhr": ("fhr_bpm", "FHR (bpm)", "Fetal HR", "Fetal heart rate", "FHR 1"),
    "mhr": ("mhr_bpm", "MHR (bpm)", "Maternal HR"),
    "toco": ("toco", "UC (mmHg)", "Uterine activity"),
    "ecg": ("ecg", "ECG (uV)", "Fetal ECG", "ECG [uV]"),
    "counter": ("Sample Index", "counter", "n"),
}
TITLES = ("Exported from the ward monitor", "Bed 4, second visit", "# recorded in room 2")


@dataclass(frozen=True)
class Layout:
    text: str
    places: dict[str, int]  # from 1


def random_layout(columns, seed, time_name=None):
    """`columns` are by role. A counter is added to some, unless the times come as text, under their own name."""
    draw, count = random.Random(seed), len(columns["time"])
    first = draw.choice((0, 1, 230))
    if draw.random() < 0.3 and not time_name:
        columns = columns | {"counter": [(first + at) % 256 for at in range(count)]}
    names = NAMES | ({"time": [time_name]} if time_name else {})
    roles = draw.sample(list(columns), len(columns))
    separator = draw.choice((",", ",", ";", "\t", "|", " "))
    joint = draw.choice((separator, separator, f"{separator} ", f" {separator} "))
    decimal = draw.choice(".,") if separator in ";\t" else "."
    quoted_names, quoted_values = draw.choice(((False, False), (False, False), (True, False), (True, True)))
    width = draw.choice((0, 0, 10))

    def line(cells, quoted):
        return joint.join(f'"{cell}"' if quoted else cell.rjust(width) for cell in cells)

    lines = [draw.choice(TITLES) for _ in range(draw.choice((0, 0, 1, 2)))]
    lines.append(line([draw.choice(names[role]) for role in roles], quoted_names))
    for row in zip(*(columns[role] for role in roles), strict=True):
        lines.append(
            line(
                [(each if isinstance(each, str) else f"{each:.10g}").replace(".", decimal) for each in row],
                quoted_values,
            )
        )
    lines += ["End of recording"] * (draw.random() < 0.25)
    return Layout(draw.choice(("\n", "\r\n")).join([*lines, ""]), {role: at for at, role in enumerate(roles, 1)})
