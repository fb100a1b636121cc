"""What every detector offers.

Samples are microvolts (the default detector takes any unit), a row each and a column a lead; NaN is a lost sample.
Memory is fixed, and the beats do not depend on how the samples are chunked.
"""

from typing import NamedTuple, Protocol

from appliance.arrays import Floats

GOOD_QUALITY = 0.5


class Beat(NamedTuple):
    seconds: float
    quality: float  # 0 to 1: how far the interval that ends here can be trusted


class Detector(Protocol):
    @property
    def settled_s(self) -> float:
        """No beat will be reported before this time any more."""

    @property
    def delay_s(self) -> float:
        """How much later than usual it reports beats that it has no trouble with."""

    @property
    def doubt(self) -> str:
        """Why it gives no beats for a heart that it now finds. Empty if there is no such heart."""

    def maternal_beats(self) -> list[Beat]:
        """The mother's, since the last call."""

    def feed(self, microvolts: Floats) -> list[Beat]: ...

    def finish(self) -> list[Beat]:
        """The beats still held back at the end of the stream."""
