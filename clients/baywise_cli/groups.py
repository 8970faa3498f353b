"""Options that commands share: a parameter that is a dataclass stands for an option for each of its fields."""

from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from inspect import Parameter, Signature, signature
from typing import Any, get_type_hints


def flatten_groups(function: Callable[..., None]) -> Callable[..., None]:
    """Wraps a command so that Typer sees the fields of its dataclass parameters. A call rebuilds the dataclasses."""

    def flat(**values: Any) -> None:
        _call(function, values)

    parameters = list(_parameters(function))
    flat.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    flat.__doc__ = function.__doc__
    return flat


def _declared(target: Callable[..., Any]) -> Iterator[Parameter]:
    hints = get_type_hints(target, include_extras=True)
    for name, parameter in signature(target).parameters.items():
        yield parameter.replace(kind=Parameter.KEYWORD_ONLY, annotation=hints[name])


def _is_group(parameter: Parameter) -> bool:
    return isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)


def _parameters(target: Callable[..., Any]) -> Iterator[Parameter]:
    for parameter in _declared(target):
        yield from _parameters(parameter.annotation) if _is_group(parameter) else [parameter]


def _call(target: Callable[..., Any], values: dict[str, Any]) -> Any:
    arguments = {p.name: _call(p.annotation, values) if _is_group(p) else values[p.name] for p in _declared(target)}
    return target(**arguments)
