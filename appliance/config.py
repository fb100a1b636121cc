"""The settings, and the TOML file that holds them. docs/settings.md describes each."""

import difflib
import os
import re
import tomllib
from dataclasses import Field, asdict, dataclass, field, fields, is_dataclass, replace
from itertools import islice, pairwise
from operator import attrgetter
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from appliance.ecg.detectors import DEFAULT_DETECTOR, DetectorName, Lead
from appliance.errors import cause_of
from appliance.files.containers.text import SAVE_AS_UTF8, is_garbled, is_legacy, open_text
from appliance.trace.options import MethodName, Options
from firmware_bridge.boards import BoardName
from firmware_bridge.tunings import Tuning, monitor_tunings

SYSTEM_FILE = Path("/etc/ctgbox.toml")
SYSTEM_DATA_DIR = Path("/var/lib/ctgbox")
MAX_FILE_CHARACTERS = 100_000
MAX_MISTAKES, MAX_SECTIONS = 20, 100
ECG_RATES_HZ = (125, 2000)
I2C_PINS = (2, 3)
_TYPOGRAPHY = str.maketrans({"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'", "\xa0": " ", "\x1a": ""})

PanelKind = Literal["hardware", "terminal", "none"]
Section = TypeVar("Section")


def _between(default: int | None, lowest: int, highest: int) -> Any:
    return field(default=default, metadata={"range": (lowest, highest)})


@dataclass(frozen=True)
class MonitorSettings:
    port: str = ""  # empty: "auto" if there is no ECG port either, else none
    baud: int | None = _between(None, 300, 115_200)  # None: search
    poll: bool | None = None
    count_marks: bool = True
    keep_notes: bool = False
    listen_only: bool = False
    print_notes: bool = False
    keep_wire: bool = False

    @property
    def tunings(self) -> list[Tuning]:
        """Those that the box may try. A tap cannot poll."""
        return monitor_tunings(self.baud, False if self.listen_only else self.poll)


@dataclass(frozen=True)
class EcgSettings:
    port: str = ""
    protocol: BoardName = "lines"
    rate_hz: int = _between(0, *ECG_RATES_HZ)  # 0: the board's own
    baud: int = _between(0, 1200, 2_000_000)
    detector: DetectorName = DEFAULT_DETECTOR
    lead: Lead = "scalp"
    channel: int = _between(0, 1, 4)  # 0: the first, or every abdominal one


@dataclass(frozen=True)
class AnalysisSettings:
    method: MethodName = "wolf"
    require_gestation: bool = False
    labour_withholds_met: bool = False
    require_maternal_pulse: bool = False
    ask_maternal_pulse: bool = True


@dataclass(frozen=True)
class PanelSettings:
    kind: PanelKind = "hardware"
    controller: Literal["ssd1306", "sh1106", "ssd1309"] = "ssd1306"
    i2c_bus: int = _between(1, 0, 99)
    i2c_address: int = _between(0x3C, 0x03, 0x77)
    remote_buttons: bool = False  # for the card's boot test only


@dataclass(frozen=True)
class PinSettings:
    """BCM numbers."""

    white: int = _between(17, 0, 27)
    green: int = _between(27, 0, 27)
    yellow: int = _between(22, 0, 27)
    red: int = _between(23, 0, 27)
    up: int = _between(5, 0, 27)
    down: int = _between(6, 0, 27)
    ok: int = _between(13, 0, 27)
    marker: int = _between(26, 0, 27)
    buzzer: int = _between(0, 1, 27)  # 0: there is none


@dataclass(frozen=True)
class StorageSettings:
    max_megabytes: int = _between(2000, 1, 1_000_000)
    ecg_megabytes: int = _between(500, 0, 1_000_000)


@dataclass(frozen=True)
class ExportSettings:
    box_name: str = ""
    key: str = ""
    paper: Literal["a4", "letter"] = "a4"
    cm_per_minute: int = _between(1, 1, 3)


@dataclass(frozen=True)
class TrialSettings:
    """None where the file does not say."""

    silent: bool | None = None
    show_alarms: bool | None = None


@dataclass(frozen=True)
class Settings:
    data_dir: str = ""
    monitor: MonitorSettings = field(default_factory=MonitorSettings)
    ecg: EcgSettings = field(default_factory=EcgSettings)
    analysis: AnalysisSettings = field(default_factory=AnalysisSettings)
    panel: PanelSettings = field(default_factory=PanelSettings)
    pins: PinSettings = field(default_factory=PinSettings)
    storage: StorageSettings = field(default_factory=StorageSettings)
    export: ExportSettings = field(default_factory=ExportSettings)
    trial: TrialSettings = field(default_factory=TrialSettings)

    @property
    def data_path(self) -> Path:
        if self.data_dir:
            return Path(self.data_dir)
        if SYSTEM_DATA_DIR.is_dir():
            return SYSTEM_DATA_DIR
        return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "ctgbox"

    @property
    def monitor_port(self) -> str:
        return self.monitor.port or ("" if self.ecg.port else "auto")

    @property
    def options(self) -> Options:
        return self.options_after(Options())

    def options_after(self, earlier: Options) -> Options:
        """What the file does not say of a trial stays as it was `earlier`."""
        trial = {name: value for name, value in asdict(self.trial).items() if value is not None}
        return replace(earlier, **asdict(self.analysis), **trial)


def load_settings(path: Path | None) -> tuple[Settings, list[str]]:
    """Every setting that is right, and a line for each mistake: a box with no terminal must go on."""
    mistakes: list[str] = []
    settings = _build(Settings(), _parse(path, mistakes) if path else {}, "", mistakes)
    pins = {name.name: getattr(settings.pins, name.name) for name in fields(PinSettings)}
    if not settings.pins.buzzer:
        del pins["buzzer"]
    for name, pin in pins.items():
        first = next(other for other in pins if pins[other] == pin)
        if first != name or pin in I2C_PINS:
            mistakes.append(f"pins.{name}: pin {pin} is also {f'pins.{first}' if first != name else 'the I2C bus'}")
            settings = replace(settings, pins=PinSettings())
    if path and settings.data_dir:
        settings = replace(settings, data_dir=str(path.absolute().parent / os.path.expanduser(settings.data_dir)))  # noqa: PTH111 - never raises
    return settings, mistakes


def _parse(path: Path, mistakes: list[str]) -> dict[str, Any]:
    try:
        with open_text(path) as file:
            lines = file.read(MAX_FILE_CHARACTERS).translate(_TYPOGRAPHY).split("\n")
    except (OSError, ValueError) as error:
        mistakes.append("it is not a text file" if isinstance(error, ValueError) else cause_of(error))
        return {}
    if is_legacy(path):
        for at, line in enumerate(lines):
            if is_garbled(line.partition(" #")[0]) and not line.lstrip().startswith("#"):
                mistakes.append(f"line {at + 1} {SAVE_AS_UTF8}")
                lines[at] = ""
    # A section at a time, so that what `doctor` prints can be pasted below a section of the same name.
    starts = sorted({0, *(at for at, line in enumerate(lines) if line.lstrip().startswith("["))})
    table: dict[str, Any] = {}
    mistakes += [f"it has over {MAX_SECTIONS} sections"] * (len(starts) > MAX_SECTIONS)
    for start, end in islice(pairwise([*starts, len(lines)]), MAX_SECTIONS):
        own: list[str] = []
        _merge(_parse_section([""] * start + lines[start:end], own), table, own)
        mistakes += own[: max(MAX_MISTAKES + 1 - len(mistakes), 0)]
    return table


def _parse_section(lines: list[str], mistakes: list[str]) -> dict[str, Any]:
    """Each line that cannot be read is a mistake, and is left out."""
    while len(mistakes) <= MAX_MISTAKES:
        try:
            return tomllib.loads("\n".join(lines))
        except RecursionError:
            mistakes.append("its brackets are nested too deeply to be read")
            break
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"at line (\d+)", str(error))
            at = int(place[1]) - 1 if place else max(at for at, line in enumerate(lines) if line.strip())
            twice = "overwrite" in str(error) or "twice" in str(error)
            advice = "is set twice" if twice else 'cannot be read; write it as name = "text" or name = 123'
            quoted = "key" if re.search(r"\bkey\b", lines[at], re.IGNORECASE) else lines[at].strip()[:40]  # a secret
            mistakes.append(f"line {at + 1}: {quoted!r} {advice}")
            if not lines[at].strip():
                break
            lines[at] = ""
    return {}


def _merge(section: dict[str, Any], table: dict[str, Any], mistakes: list[str], prefix: str = "") -> None:
    for name, value in section.items():
        if isinstance(value, dict) and isinstance(table.get(name), dict):
            _merge(value, table[name], mistakes, f"{name}.")
        elif table.setdefault(name, value) != value:
            mistakes.append(f"{prefix}{name} is set twice")


def _build(defaults: Section, table: dict[str, Any], prefix: str, mistakes: list[str]) -> Section:
    assert is_dataclass(defaults) and not isinstance(defaults, type)
    known, hints, values = {each.name: each for each in fields(defaults)}, get_type_hints(type(defaults)), {}
    for written, value in table.items():
        name = written.strip().lower().replace("-", "_")
        if name not in known:
            mistakes.append(f"{prefix}{written} is not a setting; {_suggestion(prefix, name)}")
        elif not is_dataclass(hints[name]):
            try:
                values[name] = _checked(value, hints[name], known[name])
            except ValueError as error:
                mistakes.append(f"{prefix}{name} {error}")
        elif isinstance(value, dict):
            values[name] = _build(getattr(defaults, name), value, f"{name}.", mistakes)
        else:
            mistakes.append(f"{name} is a section; write [{name}] and its settings below it")
    return replace(defaults, **values)


def _checked(value: object, hint: Any, setting: Field[Any]) -> object:
    text = str(value).strip().lower()
    if get_origin(hint) is Literal:
        if text not in get_args(hint):
            raise ValueError(f"cannot be {value!r}; choose from {', '.join(get_args(hint))}")
        return text
    if hint in (bool, bool | None):
        if text not in ("true", "false"):
            raise ValueError(f"cannot be {value!r}; write true or false")
        return text == "true"
    if hint in (int, int | None):
        lowest, highest = setting.metadata["range"]
        whole = int(text.removesuffix(".0")) if re.fullmatch(r"[0-9]{1,9}(\.0)?", text) else None
        if whole is None or not (lowest <= whole <= highest or whole == setting.default):
            raise ValueError(f"cannot be {value!r}; write a whole number from {lowest} to {highest}")
        return whole
    if not isinstance(value, str) or "\0" in value:
        raise ValueError(f'cannot be {"that" if setting.name == "key" else repr(value)}; write text in "quotes"')
    return text if setting.name == "port" and text == "auto" else value.strip()


def setting_names() -> list[str]:
    sections = {name: hint for name, hint in get_type_hints(Settings).items() if is_dataclass(hint)}
    return ["data_dir", *(f"{name}.{each.name}" for name, hint in sections.items() for each in fields(hint))]


def _suggestion(prefix: str, name: str) -> str:
    names = [*setting_names(), *get_type_hints(Settings)]
    elsewhere = [each for each in names if each.endswith(f".{name}")]
    here = [each.removeprefix(prefix) for each in names if each.startswith(prefix)]
    close = [prefix + each for each in difflib.get_close_matches(name, here, 1)] or elsewhere
    if close:
        return f"did you mean {close[0]}?"
    choices = sorted({each.split(".")[0] for each in here})
    return f"there are: {', '.join(choices)}"


def public_settings(settings: Settings) -> dict[str, object]:
    """Every setting by its full name. Of the export key it says only whether there is one."""
    values = {name: attrgetter(name)(settings) for name in setting_names()}
    return values | {"export.key": "(set)" if settings.export.key else ""}
