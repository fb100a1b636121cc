"""A comparison as one page with nothing to fetch and no script. Every value is escaped."""

from html import escape
from math import ceil, floor, log10

from appliance import __version__
from appliance.compare.comparison import Comparison, Json
from appliance.compare.rows import Row
from appliance.compare.sections import FIGURES_TITLE, Section, name_of, sections_of
from appliance.errors import printable
from appliance.wording.words import NOT_CERTIFIED

STYLE = """
body { font: 15px/1.4 sans-serif; margin: 2em; color: #111; }
h1 { font-size: 1.5em; overflow-wrap: anywhere; }
table { border-collapse: collapse; }
th, td { padding: 0.3em 1.2em 0.3em 0; border-bottom: 1px solid #ccc; text-align: left; vertical-align: top; }
svg { margin: 1em 1em 0 0; font: 12px sans-serif; break-inside: avoid; }
circle { fill: #1b5fa8; fill-opacity: 0.55; }
small { color: #555; }
"""
WIDTH, HEIGHT = 480, 310
LEFT, RIGHT, TOP, BOTTOM = 60, 395, 30, 265  # the plot's frame
MOST_TICKS = 6


def page_of(comparison: Comparison) -> str:
    said = comparison.to_json()
    body = []
    for place, section in enumerate(sections_of(said)):
        body.append(_section(section, "h2" if place else "h1"))
        if section.title == FIGURES_TITLE:
            body += [_plot(name, pairs, said["figures"][name]) for name, pairs in comparison.figures().items()]
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>ctgbox comparison</title>\n'
        f"<style>{STYLE}</style></head><body>\n{''.join(body)}"
        f"<p><small>ctgbox {__version__}. {NOT_CERTIFIED}</small></p>\n</body></html>\n"
    )


def _text(text: str) -> str:
    return escape(printable(text))


def _section(section: Section, heading: str) -> str:
    rows = [
        "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in row) + "</tr>\n"
        for place, row in enumerate(section.table)
        for tag in ("td" if place else "th",)
    ]
    table = f"<table>\n{''.join(rows)}</table>\n" if rows else ""
    lines = "".join(f"<p>{_text(line)}</p>\n" for line in section.lines)
    return f"<{heading}>{_text(section.title)}</{heading}>\n{table}{lines}"


def _plot(name: str, pairs: list[tuple[Row, Row]], limits: Json) -> str:
    """Bland and Altman's: each pair's difference against its mean. A point names its row under the pointer."""
    means = [(ours.figures[name] + theirs.figures[name]) / 2 for ours, theirs in pairs]
    differences = [ours.figures[name] - theirs.figures[name] for ours, theirs in pairs]
    levels = {label: limits[label] for label in ("upper", "bias", "lower") if limits[label] is not None}
    if len(set(levels.values())) == 1:
        levels = {"bias": limits["bias"]}
    across, up = _ticks(means), _ticks([0, *differences, *levels.values()])

    def x(value: float) -> str:
        return f"{LEFT + (RIGHT - LEFT) * (value - across[0]) / (across[-1] - across[0]):.1f}"

    def y(value: float) -> str:
        return f"{BOTTOM - (BOTTOM - TOP) * (value - up[0]) / (up[-1] - up[0]):.1f}"

    def level(value: float, style: str) -> str:
        return f'<line x1="{LEFT}" x2="{RIGHT}" y1="{y(value)}" y2="{y(value)}" {style}/>'

    shapes = [f'<text x="{LEFT}" y="18" font-weight="bold">{_text(name)}</text>']
    for tick in up:
        shapes.append(level(tick, f'stroke="{"#eee" if tick else "#999"}"'))
        shapes.append(f'<text x="{LEFT - 6}" y="{y(tick)}" dy="4" text-anchor="end">{tick:g}</text>')
    shapes += [f'<text x="{x(tick)}" y="{BOTTOM + 16}" text-anchor="middle">{tick:g}</text>' for tick in across]
    for label, value in levels.items():
        shapes.append(level(value, 'stroke="#b00000"' + ' stroke-dasharray="5 4"' * (label != "bias")))
        shapes.append(f'<text x="{RIGHT + 5}" y="{y(value)}" dy="4">{label} {value:+.2f}</text>')
    shapes += [
        f'<circle cx="{x(mean)}" cy="{y(difference)}" r="3"><title>{_text(name_of(ours.names()))}</title></circle>'
        for mean, difference, (ours, _) in zip(means, differences, pairs, strict=True)
    ]
    shapes += [
        f'<rect x="{LEFT}" y="{TOP}" width="{RIGHT - LEFT}" height="{BOTTOM - TOP}" fill="none" stroke="#999"/>',
        f'<text x="{(LEFT + RIGHT) / 2}" y="{HEIGHT - 10}" text-anchor="middle">Mean of the two</text>',
        f'<text transform="translate(14 {(TOP + BOTTOM) / 2}) rotate(-90)" text-anchor="middle">'
        "Ours less the reference's</text>",
    ]
    return f'<svg width="{WIDTH}" height="{HEIGHT}" role="img">{"".join(shapes)}</svg>\n'


def _ticks(values: list[float]) -> list[float]:
    """Round numbers that reach a little past the values."""
    low, high = min(values), max(values)
    margin = (high - low) / 20 if high - low > 1e-6 * max(abs(high), 1) else max(abs(high) / 20, 1)
    low, high = low - margin, high + margin
    power = 10.0 ** floor(log10((high - low) / MOST_TICKS))
    step = next(power * times for times in (1, 2, 5, 10, 20) if (high - low) / (power * times) <= MOST_TICKS)
    return [step * each for each in range(floor(low / step), ceil(high / step) + 1)]
