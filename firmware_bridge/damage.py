"""The event that every decoder gives for bytes it had to drop."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Damaged:
    cause: str
    remains: bytes = b""
