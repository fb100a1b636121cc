"""docs/findings.md, from the table."""

from appliance.findings.table import TABLE, Level, Row

BEGINNING = """# Findings

A finding is anything that the box can say against a trace, or about itself. This page lists them all, the gravest
first. `make pictures` makes it from [the table](../appliance/findings/table.toml) that the lamps, the screen and the
reports use.

A finding puts green out unless its row says otherwise. It lasts in one of three ways:

- **While seen:** it ends as soon as the box no longer sees it.
- **Until seen to end:** it ends when the fetus is heard without it. A lost signal does not end it.
- **Whole recording:** it never ends.

Findings of one episode describe one event, and [call once](bedside.md#calls).
Ayres-de-Campos et al. 2015 is FIGO's guideline for labour, from which only single limits are taken.
The numbered rules are those of [the criteria](criteria.md).
"""
LEVELS = {
    Level.ALARM: "Get help now. Red flashes until OK is pressed, and then stays lit while the finding lasts.",
    Level.REVIEW: "Someone senior should see this trace. Yellow flashes until OK is pressed, and then stays lit.",
    Level.ACT: "You can mend this. Yellow is lit, and flashes where the row says so.",
    Level.WAIT: "Keep recording. No lamp is lit.",
    Level.NOTE: "Worth knowing beside the verdict.",
}


def _line(row: Row) -> str:
    words = ": ".join(filter(None, (row.says, row.do))).replace("?:", "?").replace("{}", "...")
    doubt = f"<br>In doubt: {row.in_doubt}" if row.in_doubt else ""
    green = row.green.replace("out if", "goes out only with the setting").replace(
        "waits", "waits, but the result stands"
    )
    green = "" if green == "out" else f" Green {green}."
    lamp = " No lamp." if row.lamp == "none" else ""
    lamp += (
        " It flashes." * (row.calls and not row.is_grave)
        + " A recording that ends meanwhile is not met." * row.bars_met
    )
    by_source: dict[str, list[str]] = {}
    for name, source in row.sources.items():
        by_source.setdefault(source, []).append(f"{getattr(row.limits, name):g} {name.rpartition('_')[2]}")
    cited = [f"{' and '.join(limits)} from {source}" for source, limits in by_source.items() if source != "ours"]
    ours = ["the others ours" if cited else "ours"] * ("ours" in by_source)
    lamp += f"<br>Limits: {'; '.join(cited + ours)}." if by_source else ""
    episode = f"<br>Episode: {row.episode}" if row.episode != row.code else ""
    return f"| `{row.code}`{episode} | **{words}**{doubt} | {row.when}{green}{lamp} | {row.lasts} |\n"


def findings_page() -> str:
    page = BEGINNING
    for level, meaning in LEVELS.items():
        page += (
            f"\n## {level.capitalize()}\n\n{meaning}\n\n| Code | The screen says | When | Lasts |\n|---|---|---|---|\n"
        )
        page += "".join(_line(row) for row in TABLE.values() if row.level is level)
    return page
