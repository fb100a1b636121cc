"""When the detector does its two costly jobs. Places are in samples at the working rate."""

from math import inf

from appliance.ecg.matched.candidates import Candidate
from appliance.ecg.matched.signals import Signals

FIRST_LESSON_S, LESSON_S, CALM_LESSON_EVERY_S = 3.0, 8.0, 64.0
OLDEST_EXAMPLE_S = 10.0
FITTING_LIKENESS, FITTING_CONTRAST, FITTING_SIZE = 0.85, 6.0, 0.7
MISFIT_WEIGHT, CALM_MISFIT_SHARE = 0.1, 0.3
MOTHER_FIRST_S, MOTHER_SECOND_S, MOTHER_SOON_S, MOTHER_LONGEST_WAIT_S = 4.4, 9.0, 2.0, 240.0


class Lessons:
    """The shape and the noise are learned again from the last seconds: often, unless the beats have fitted well."""

    def __init__(self, signals: Signals) -> None:
        self.due = 0
        self._samples = signals.samples
        self._examples: list[Candidate] = []
        self._last = 0
        self._misfit_share = 0.0  # of the latest candidates

    @property
    def is_calm(self) -> bool:
        return self._misfit_share < CALM_MISFIT_SHARE

    def begin(self, cursor: int) -> None:
        self.due, self._last = cursor + self._samples(FIRST_LESSON_S), cursor
        self._examples, self._misfit_share = [], 1.0

    def note(self, candidate: Candidate, *, is_example: bool) -> None:
        if is_example:
            self._examples.append(candidate)
        stands_out = candidate.size > FITTING_SIZE and candidate.size > FITTING_CONTRAST * candidate.noise
        fits = is_example and stands_out and candidate.likeness > FITTING_LIKENESS
        self._misfit_share += MISFIT_WEIGHT * ((not fits) - self._misfit_share)
        if not fits and not self.is_calm:
            self.hasten(candidate.position)

    def hasten(self, place: int) -> None:
        self.due = min(self.due, max(self._last + self._samples(LESSON_S), place + 1))

    def take(self) -> list[Candidate]:
        """The examples for the lesson that is due."""
        oldest = self.due - self._samples(OLDEST_EXAMPLE_S)
        examples = [example for example in self._examples if example.position >= oldest]
        self._last, self._examples = self.due, []
        self.due += self._samples(CALM_LESSON_EVERY_S if self.is_calm else LESSON_S)
        return examples


class MotherSearches:
    """She is sought twice at the start, while the fetus is lost, and when other bursts come between its beats."""

    def __init__(self, signals: Signals, *, ever: bool) -> None:
        self._samples = signals.samples
        self.due = self._samples(MOTHER_FIRST_S) if ever else inf
        self._last = 0
        self._wait_s = MOTHER_SOON_S

    @property
    def have_begun(self) -> bool:
        return self._last > 0

    def note_search(self, cursor: int) -> None:
        second = self._samples(MOTHER_SECOND_S)
        self._last, self.due = cursor, second if cursor < second else inf

    def note_followed(self, place: int) -> None:
        """If she is lost there, she is sought again soon."""
        self.due, self._wait_s = place + self._samples(MOTHER_SOON_S), MOTHER_SOON_S

    def note_no_fetus(self, cursor: int) -> None:
        self._hasten(cursor, MOTHER_SOON_S)

    def note_company(self, cursor: int) -> None:
        """Noise makes such bursts too, so each search that does not find her doubles the wait for the next."""
        if self._hasten(cursor, self._wait_s):
            self._wait_s = min(2 * self._wait_s, MOTHER_LONGEST_WAIT_S)

    def _hasten(self, cursor: int, wait_s: float) -> bool:
        is_allowed = self.have_begun and cursor - self._last >= self._samples(wait_s)
        if is_allowed:
            self.due = cursor
        return is_allowed
