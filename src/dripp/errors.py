"""The error that users see without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in a file or a setting. The message names the cause and the remedy."""


class NotFittedError(InputError, AttributeError):
    """An estimator's result was asked for before `fit`."""


def suggest(name: str, known: Iterable[str], most: int = 30) -> str:
    """Return a sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    if nearest := get_close_matches(name, names, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {listing(names, most)}."


def listing(names: Iterable[str], most: int = 30) -> str:
    """Join names with commas, and count those beyond the first `most`."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest if names else "(none)"
