"""Descriptors that let one definition of a method serve the blocking and the asyncio client.

A method in `methods` only builds its request. `Unary` or `Paged` wraps it, and hands that request to the `call` or
`_pages` of whichever client the method was looked up on. The overloads of `__get__` give type checkers the result for
each client, which they tell apart by the type of `_pages`.
"""

from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from dataclasses import dataclass
from functools import update_wrapper, wraps
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar, overload

from google.protobuf.message import Message

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer", bound=Message)


class _Blocking(Protocol):
    def _pages(self, request: Message) -> Iterator[Any]: ...


class _Asynchronous(Protocol):
    def _pages(self, request: Message) -> AsyncIterator[Any]: ...


@dataclass(frozen=True)
class Call(Generic[_Answer]):
    """A request, and the type of its answer or, for a paged call, of its items."""

    request: Message
    answer: type[_Answer]


class _Method:
    def __init__(self, build_call: Callable[..., Call[Any]]) -> None:
        self._build_call = build_call
        update_wrapper(self, build_call)  # type: ignore[arg-type]

    def _bind(self, client: Any, sender: str) -> Any:
        if client is None:
            return self._build_call

        @wraps(self._build_call.__get__(client))
        def method(*arguments: Any, **keywords: Any) -> Any:
            return getattr(client, sender)(self._build_call(client, *arguments, **keywords).request)

        return method


class Unary(_Method, Generic[_Arguments, _Answer]):
    """A method that sends its request and returns the answer."""

    def __init__(self, build_call: Callable[Concatenate[Any, _Arguments], Call[_Answer]]) -> None:
        super().__init__(build_call)

    @overload
    def __get__(self, client: _Blocking, owner: type) -> Callable[_Arguments, _Answer]: ...
    @overload
    def __get__(self, client: _Asynchronous, owner: type) -> Callable[_Arguments, Coroutine[Any, Any, _Answer]]: ...
    def __get__(self, client: Any, owner: type) -> Any:
        return self._bind(client, "call")


class Paged(_Method, Generic[_Arguments, _Answer]):
    """A method that iterates over the items of all pages."""

    def __init__(self, build_call: Callable[Concatenate[Any, _Arguments], Call[_Answer]]) -> None:
        super().__init__(build_call)

    @overload
    def __get__(self, client: _Blocking, owner: type) -> Callable[_Arguments, Iterator[_Answer]]: ...
    @overload
    def __get__(self, client: _Asynchronous, owner: type) -> Callable[_Arguments, AsyncIterator[_Answer]]: ...
    def __get__(self, client: Any, owner: type) -> Any:
        return self._bind(client, "_pages")


def turn_page(request: Any, page: Any) -> tuple[list[Any], bool]:
    """The page's items and whether more follow. The request is moved on to the next page."""
    request.page_token = page.next_page_token
    return list(getattr(page, page.DESCRIPTOR.fields_by_number[1].name)), bool(page.next_page_token)
