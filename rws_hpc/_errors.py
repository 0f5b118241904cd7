"""The errors that the user can mend."""

import difflib
import numbers
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input or a refused request. The message names the cause and the remedy."""


class SiteError(RuntimeError):
    """A scheduler, a pool of workers or a device does not work. Every other task would fail too, so a run ends."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that names the known word nearest to `word`, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word, choices, n=1)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Choose from: {', '.join(choices)}."


def require_choice(what: str, word: str, known: Iterable[str]) -> None:
    choices = list(known)
    if word not in choices:
        raise InputError(f"Unknown {what} {quote(str(word))}. {suggest(str(word), choices)}")


def require_whole(what: str, value: object, least: int, most: int, *, takes_bool: bool = True) -> None:
    is_whole = isinstance(value, numbers.Integral) and least <= int(value) <= most
    if not is_whole or (isinstance(value, bool) and not takes_bool):
        raise InputError(f"{what} cannot be {quote(str(value))[1:-1]}. Use a whole number from {least} to {most:,}.")


def quote(text: str) -> str:
    """The user's text, short and printable, for a message."""
    shown = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text[:60])
    return f'"{shown}{"..." if len(text) > 60 else ""}"'
