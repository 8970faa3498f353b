"""The addresses of a batch's pages. Ids go in the query, where slashes and dots mean nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Self, TypeVar
from urllib.parse import urlencode

ROWS_A_PAGE = 500

_T = TypeVar("_T")


class NoSuchPlaceError(Exception):
    """An address that leads nowhere."""


class Place(NamedTuple):
    view: str = ""  # empty for the overview, a bay and a crane
    bay: str | None = None
    page: int = 1
    crane: str | None = None
    since: str = ""  # for whom to tell

    @classmethod
    def of(cls, query: Mapping[str, str]) -> Self:
        page = query.get("page", "")
        number = int(page) if page.isascii() and page.isdigit() and len(page) < 9 else 1
        return cls(query.get("view", ""), query.get("bay"), max(number, 1), query.get("crane"), query.get("since", ""))


@dataclass(frozen=True)
class Links:
    """The live page names its batch in the query. A report holds only one, and keeps its place after the #."""

    batch_id: str | None

    def __call__(self, *, page: int = 1, **place: str) -> str:
        query = {name: value for name, value in place.items() if value} | ({"page": str(page)} if page > 1 else {})
        return "#" + urlencode(query) if self.batch_id is None else "?" + urlencode({"batch": self.batch_id} | query)


class Paged(Generic[_T]):
    """One page of a long list. A number past the end gives the last page, since live lists shrink."""

    def __init__(self, rows: Sequence[_T], number: int, size: int | None = None) -> None:
        size = size or ROWS_A_PAGE
        self.total, self.last = len(rows), page_count(len(rows), size)
        self.number = min(number, self.last)
        self.start = (self.number - 1) * size
        self.rows = rows[self.start : self.start + size]


def page_count(rows: int, size: int | None = None) -> int:
    return max(-(-rows // (size or ROWS_A_PAGE)), 1)
