"""Pages of a list, after AIP-158. A token is the place of the first item of the next page."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Protocol, TypeVar

from baywise_gateway.errors import invalid

DEFAULT_PAGE_SIZE = 100
MAX_PAGE_SIZE = 1_000

_Item = TypeVar("_Item")


class PageRequest(Protocol):
    """Any request for a page of a list."""

    page_size: int
    page_token: str


class Page:
    """The validated size and start of a requested page."""

    def __init__(self, request: PageRequest) -> None:
        if request.page_size < 0:
            raise invalid("page_size", f"is {request.page_size}; it must be 0 or more")
        if not re.fullmatch("(p[0-9]{1,15})?", request.page_token):
            raise invalid("page_token", "is not the next_page_token of a page")
        self.size = min(request.page_size or DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE)
        self.start = int(request.page_token[1:] or 0)

    def take(self, items: Iterable[tuple[int, _Item]]) -> tuple[list[_Item], str]:
        """The page and the next one's token, from the items at `start` and after, each with its place."""
        found = list(islice(items, self.size + 1))
        token = f"p{found.pop()[0]}" if len(found) > self.size else ""
        return [item for _, item in found], token
