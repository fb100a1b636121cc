"""The errors that reach a user as one line, and the names that go into such a line."""


class InputError(ValueError):
    """A file or folder cannot be used. The message names it and the cause. Exit code 1."""


class UsageError(Exception):
    """A flag or a setting is wrong. Exit code 2."""


def cause_of(error: BaseException) -> str:
    """One line, without Python's decoration of system errors."""
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return " ".join(text.split()) or type(error).__name__


def printable(text: str) -> str:
    """A file's name may hold a line end, a terminal's control code, or bytes that are no text."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
