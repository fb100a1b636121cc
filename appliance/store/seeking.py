"""Finds the rows of a damaged table by their keys, where a plain scan would stop or be led astray."""

from collections.abc import Callable, Iterator

STRIDE_SHARE = 8  # a stride is this part of the way come so far, so only a small sound stretch can be stepped over
NO_END = 2**40

# The first key from this one on. None if there is none, or the way to it is damaged.
Seek = Callable[[int], int | None]


def reachable_keys(seek: Seek, first: int, end: int = NO_END) -> Iterator[int]:
    while (key := _next_key(seek, first, end)) is not None:
        yield key
        first = key + 1


def _next_key(seek: Seek, first: int, end: int) -> int | None:
    """A page in the wrong place gives a key from far ahead, so the way to each answer is searched too."""
    nearest, failed, place = end, first, first
    while place < nearest:
        key = seek(place)
        if key is not None and key < nearest:
            nearest = key if place == first else _first_answer(seek, failed, place, key)
        failed, place = place, place + 1 + (place - first) // STRIDE_SHARE
    return nearest if nearest < end else None


def _first_answer(seek: Seek, failed: int, answered: int, key: int) -> int:
    while answered - failed > 1:
        middle = (failed + answered) // 2
        if (found := seek(middle)) is not None and found <= key:
            answered, key = middle, found
        else:
            failed = middle
    return key
