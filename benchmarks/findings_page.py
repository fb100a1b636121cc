"""docs/findings.md and docs/limits.md, from the table."""

from appliance.findings.table import TABLE, Lasts, Level, Row

FINDINGS = """# Findings

A finding is what the box says against a trace. It puts green out, unless its row says otherwise. If the words add "or
mother", the box cannot tell whose heart it hears: check both. See also the [exact limits](limits.md), the numbered
[rules](criteria.md#the-ten-rules) and the [faults of the box](troubleshooting.md).
"""
LEVELS = {
    Level.ALARM: "Get help now. Red flashes until you press OK.",
    Level.REVIEW: "Someone senior should see this trace. Yellow flashes until you press OK.",
    Level.ACT: "You can mend this. Yellow is lit.",
    Level.WAIT: "Keep recording. Only white is lit.",
    Level.NOTE: "Worth knowing beside the verdict.",
}
LIMITS = """# The watch's limits

These raise the [findings](findings.md), and are ours unless a source is named. Ayres-de-Campos et al. 2015 is FIGO's
guideline for labour. A lost signal does not end an alarm or a review. [The table](../appliance/findings/table.toml)
has the rest, such as which findings form one episode.

"""


def _meaning(row: Row) -> str:
    words = row.says.replace("{}", "...")
    green = row.green.replace("out if ", "goes out only with `analysis.") + "`" * row.green.startswith("out if ")
    remarks = (
        "It flashes." * (row.calls and not row.is_grave),
        "A test that ends now is not met." * row.bars_met,
        f"Green {green}." * (green != "out"),
    )
    return f"- **{words}** (`{row.code}`). {' '.join(filter(None, (row.means or row.when, *remarks)))}\n"


def _limits(row: Row) -> str:
    by_source: dict[str, list[str]] = {}
    for name, source in row.sources.items():
        by_source.setdefault(source, []).append(f"{getattr(row.limits, name):g} {name.rpartition('_')[2]}")
    cited = [f" ({source}: {', '.join(limits)})" for source, limits in by_source.items() if source != "ours"]
    return f"- `{row.code}`: {row.when}{' It never ends.' * (row.lasts is Lasts.WHOLE_RECORDING)}{''.join(cited)}\n"


def findings_page() -> str:
    page = FINDINGS
    for level, meaning in LEVELS.items():
        page += f"\n## {level.capitalize()}\n\n{meaning}\n\n"
        page += "".join(_meaning(row) for row in TABLE.values() if row.level is level and row.when)
    return page


def limits_page() -> str:
    return LIMITS + "".join(_limits(row) for row in TABLE.values() if row.sources)
