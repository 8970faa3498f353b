"""Names and numbers in messages: what a misspelt name may have meant, the first few of many, and exact figures."""

from collections.abc import Iterable
from decimal import Decimal
from difflib import get_close_matches

_LONGEST = 100  # comparing takes quadratic time
_NAMED = 10


def closest(word: str, names: Iterable[str]) -> str | None:
    """The name that a word most likely means, whatever its case, or None if none comes close."""
    by_lower = {name.lower(): name for name in sorted(names)}
    word = word[:_LONGEST].strip().lower()
    ending = [name for name in by_lower if name.endswith((f"_{word}", f"/{word}"))]
    matches = get_close_matches(word, by_lower, n=1, cutoff=0.8) or ending or get_close_matches(word, by_lower, n=1)
    return by_lower[matches[0]] if matches else None


def suggestion(word: str, names: Iterable[str]) -> str:
    """The end of a message about an unknown name; empty if nothing comes close."""
    match = closest(word, names)
    return f'; did you mean "{match}"?' if match else ""


def exact(number: float) -> str:
    """With every digit that it has, so that a number just past a limit never reads as the limit."""
    digits = Decimal(str(number))
    if not digits.is_finite() or abs(digits.adjusted()) > 15:
        return str(number).replace("nan", "NaN")
    return f"{digits:,f}".removesuffix(".0")


def some(items: list[str], most: int = _NAMED, separator: str = ", ") -> str:
    """The first `most` items, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + more
