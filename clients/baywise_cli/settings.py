"""The servers' settings as options, made from their one definition."""

import re
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from baywise.settings import ProcessSettings, StartError
from baywise_cli.stack.environment import as_text

_Settings = TypeVar("_Settings", bound=ProcessSettings)
_Group = TypeVar("_Group", bound="type[SettingsOptions]")


@dataclass(frozen=True)
class SettingsOptions:
    """The base of a group of options that `options_of` fills from a server's settings."""

    def load(self, kind: type[_Settings], **overrides: Any) -> _Settings:
        given = {name: value for name, value in asdict(self).items() if name in kind.model_fields} | overrides
        with naming_options():
            return kind.load(**given)

    def given(self, name: str) -> str | None:
        text: str | None = getattr(self, name)
        return text


@contextmanager
def naming_options() -> Iterator[None]:
    """Rewrites a StartError so that it names a wrong setting by its option as well as by its variable."""
    try:
        yield
    except StartError as error:
        raise StartError(re.sub(r"BAYWISE_(\w+)(?=:)", _as_flag, str(error))) from None


def options_of(*kinds: type[ProcessSettings], but: Container[str] = ()) -> Callable[[_Group], _Group]:
    """Gives an option group an option for each setting. Pydantic, not typer, reads the values."""

    def fill(group: _Group) -> _Group:
        fields = {name: field for kind in kinds for name, field in kind.model_fields.items() if name not in but}
        group.__annotations__ = {name: _option(name, field) for name, field in fields.items()}
        for name in fields:
            setattr(group, name, None)
        dataclass(frozen=True)(group)
        return group

    return fill


def _option(name: str, field: FieldInfo) -> Any:
    flag = "--" + name.replace("_", "-")
    described: dict[str, Any] = {"help": field.description, "rich_help_panel": _heading(name)}
    if field.annotation is bool:
        return Annotated[bool | None, typer.Option(flag, **described)]
    metavar = "PEM" if "PEM" in (field.description or "") else name.rpartition("_")[2].upper()
    if get_origin(field.annotation) is Literal:
        metavar = "|".join(get_args(field.annotation))
    elif field.annotation is int and metavar != "PORT":
        metavar = "N"
    default = as_text(field.default) or False
    return Annotated[str | None, typer.Option(flag, metavar=metavar, show_default=default, **described)]


def _heading(name: str) -> str | None:
    if name.startswith(("tls_", "client_")) or name.endswith("_tokens") or name == "insecure":
        return "Access"
    return "Tuning" if name.startswith("max_") or name.endswith(("_seconds", "threads")) else None


def _as_flag(variable: re.Match[str]) -> str:
    return f"--{variable[1].lower().replace('_', '-')} ({variable[0]})"
