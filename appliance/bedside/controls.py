"""The buttons' own state: which page shows, and the things that can be given with them."""

from calendar import monthrange
from dataclasses import dataclass, replace
from datetime import datetime
from enum import Enum, auto

from appliance.system.host import YEARS
from appliance.trace.gestation import Gestation

RETURN_AFTER_S = 30
LONG_PRESS_S = 2.0
FIRST_WEEKS, WEEKS = 36, range(20, 45)
PULSES_BPM = range(40, 190, 10)  # a count over 15 s is no finer
FIRST_PULSES_BPM = {-1: 80, 1: 110}  # by Down and by Up. From these, two more presses reach 60 to 130.
CLOCK_FIELDS = ("year", "month", "day", "hour", "minute")


class Press(Enum):
    UP = auto()
    DOWN = auto()
    OK = auto()
    LONG_OK = auto()
    LONG_UP = auto()
    UP_AGAIN = auto()  # some times a second while it is held
    DOWN_AGAIN = auto()
    MARKER = auto()


REPEATS = {Press.UP_AGAIN: Press.UP, Press.DOWN_AGAIN: Press.DOWN}


class Page(Enum):
    VERDICT = auto()
    REASONS = auto()
    MEASUREMENTS = auto()
    TRACE = auto()
    LINKS = auto()
    PREVIOUS = auto()
    CLOCK = auto()
    WEEKS = auto()
    PULSE = auto()
    ABOUT = auto()


IDLE_PAGES = (Page.VERDICT, Page.PREVIOUS, Page.LINKS, Page.CLOCK, Page.ABOUT)
RECORDING_PAGES = tuple(page for page in Page if page is not Page.ABOUT)


class RunSelfTest:
    pass


@dataclass(frozen=True)
class WeeksEntry:
    gestation: Gestation | None = None
    is_dialled: bool = False  # the press that first shows a number has not chosen it
    is_correction: bool = False

    def stepped(self, step: int) -> "WeeksEntry":
        if self.gestation is None:
            return WeeksEntry(Gestation(FIRST_WEEKS))
        weeks = self.gestation.weeks + step
        return replace(self, gestation=Gestation(weeks) if weeks in WEEKS else None, is_dialled=True)


@dataclass(frozen=True)
class PulseEntry:
    bpm: int

    def stepped(self, step: int) -> "PulseEntry":
        bpm = self.bpm + step * PULSES_BPM.step
        return PulseEntry(bpm) if bpm in PULSES_BPM else self


@dataclass(frozen=True)
class ClockEntry:
    time: datetime
    field: int = 0

    def stepped(self, step: int) -> "ClockEntry":
        values = [getattr(self.time, name) for name in CLOCK_FIELDS]
        choices = (YEARS, range(1, 13), range(1, monthrange(*values[:2])[1] + 1), range(24), range(60))[self.field]
        values[self.field] = choices[(values[self.field] + step - choices[0]) % len(choices)]
        year, month, day, hour, minute = values
        return ClockEntry(datetime(year, month, min(day, monthrange(year, month)[1]), hour, minute), self.field)


Entry = WeeksEntry | PulseEntry | ClockEntry


class Controls:
    def __init__(self) -> None:
        self.page = Page.VERDICT
        self.scroll = 0
        self.entry: Entry | None = None
        self.touched_s: float | None = None
        self._held: Press | None = None  # the last press, if it went into the entry

    @property
    def shows_verdict(self) -> bool:
        return self.page is Page.VERDICT and self.entry is None

    def reset(self, entry: WeeksEntry | None = None) -> None:
        self.page, self.scroll, self.entry, self.touched_s = Page.VERDICT, 0, entry, None
        self._held = None

    def repeat(self, press: Press, now_s: float) -> None:
        """A button that is held goes on stepping the entry that it began on, and stops at the last number."""
        if self.entry and press is self._held:
            stepped = self.entry.stepped(1 if press is Press.UP else -1)
            self.entry = self.entry if isinstance(stepped, WeeksEntry) and not stepped.gestation else stepped
            self.touched_s = now_s

    def let_go(self) -> None:
        self._held = None

    def has_expired(self, now_s: float) -> bool:
        """The verdict must not stay hidden behind a page that somebody left open."""
        return self.touched_s is not None and now_s - self.touched_s > RETURN_AFTER_S

    def press(
        self,
        press: Press,
        now_s: float,
        wall: datetime,
        *,
        recording: bool,
        gestation: Gestation | None,
        asks_pulse: bool,
    ) -> Entry | None:
        """Gives an entry when this press completes one."""
        self.touched_s, self._held = now_s, press
        step = 1 if press is Press.UP else -1
        entry = self.entry
        if entry and press is not Press.OK:
            self.entry = entry.stepped(step)
        elif isinstance(entry, ClockEntry) and entry.field < len(CLOCK_FIELDS) - 1:
            self.entry = ClockEntry(entry.time, entry.field + 1)
        elif entry:
            self.entry = None
            return entry
        elif press is Press.OK:
            pages = RECORDING_PAGES if recording else IDLE_PAGES
            self.page, self.scroll = pages[(pages.index(self.page) + 1) % len(pages) if self.page in pages else 0], 0
        elif self.page is Page.PULSE or (self.page is Page.VERDICT and asks_pulse):
            self.page, self.entry = Page.VERDICT, PulseEntry(FIRST_PULSES_BPM[step])
        elif self.page in (Page.VERDICT, Page.WEEKS) and recording:
            self.page = Page.VERDICT
            self.entry = WeeksEntry(gestation or Gestation(FIRST_WEEKS), is_correction=gestation is not None)
        elif self.page is Page.CLOCK:
            self.entry = ClockEntry(wall.replace(tzinfo=None) if wall.year in YEARS else datetime(YEARS[0], 1, 1))
        else:
            self.scroll -= step
        return None
