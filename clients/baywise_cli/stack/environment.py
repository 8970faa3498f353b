"""Settings as the variables that pass them to another process."""

from pathlib import Path

from pydantic import BaseModel, SecretStr


def variables(settings: BaseModel) -> dict[str, str]:
    return {f"BAYWISE_{name.upper()}": as_text(value) for name, value in settings}


def as_text(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(as_text, value))
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    if isinstance(value, Path):
        return str(value.absolute())  # the other process has another working directory
    return "" if value is None else str(value)
