"""Finds what a mistyped container number or position may have meant."""

from collections import defaultdict
from collections.abc import Iterable

_LONGEST = 60


class NearMatches:
    """Finds the words that are one slip from a given one: a character dropped, added, changed or moved.

    Such words become equal when at most one character is deleted from each, so each word is filed under its deletions.
    """

    def __init__(self, words: Iterable[str]) -> None:
        self._words = words
        self._by_deletion: dict[str, set[str]] | None = None  # made at the first question; most imports ask none

    def to(self, typed: str) -> list[str]:
        if self._by_deletion is None:
            self._by_deletion = defaultdict(set)
            for word in self._words:
                for deletion in _deletions(word):
                    self._by_deletion[deletion].add(word)
        return sorted({word for deletion in _deletions(typed) for word in self._by_deletion.get(deletion, ())})


def _deletions(word: str) -> set[str]:
    return {word[:index] + word[index + 1 :] for index in range(len(word) + 1)} if len(word) <= _LONGEST else set()
