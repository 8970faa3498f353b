"""The settings of the gateway and the workers. Each is also a BAYWISE_* variable."""

import ipaddress
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, DirectoryPath, Field, FilePath, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from baywise.logs import LogFormat, LogLevel


class StartError(Exception):
    """A process cannot start, and starting it again will not help. The message is a sentence for the operator."""


def _split_tokens(value: object) -> object:
    return [token.strip() for token in value.split(",") if token.strip()] if isinstance(value, str) else value


_Tokens = Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_split_tokens)]
_Port = Annotated[int, Field(ge=1, le=65535)]


class ProcessSettings(BaseSettings):
    """The settings that every long-running process has."""

    model_config = SettingsConfigDict(env_prefix="BAYWISE_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    log_level: LogLevel = Field("info", description="The least level that is logged.")
    log_format: LogFormat = Field("auto", description="JSON lines or text; auto is text on a terminal.")

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _in_any_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value

    @classmethod
    def load(cls, **given: Any) -> Self:
        """Read the settings from the environment. Given values other than None win. Raises StartError for a bad one."""
        try:
            return cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            # The values stay out of the message: they may be secrets.
            faults = (f"BAYWISE_{str(fault['loc'][0]).upper()}: {fault['msg']}" for fault in error.errors())
            raise StartError(f"Wrong setting. {'; '.join(faults)}.") from None


class Settings(ProcessSettings):
    """The settings of a process that uses the store."""

    redis_url: SecretStr = Field(
        SecretStr("redis://127.0.0.1:6379/0"),
        description="The store: a redis://, rediss://, unix:// or redis+sentinel:// address.",
    )
    drain_seconds: float = Field(10, ge=0, description="How long work in hand may go on after SIGTERM.")
    lease_seconds: float = Field(5, ge=0.5, description="A job whose worker is silent for this long is queued again.")
    max_attempts: int = Field(3, ge=1, description="A job fails when this many attempts have crashed.")
    alive_file: Path | None = Field(None, description="Touch this file every second, for a liveness probe.")


class GatewaySettings(Settings):
    """The settings of `baywise gateway`."""

    host: str = Field("127.0.0.1", description="The address to listen on.")
    port: _Port = Field(50051, description="The port to listen on.")
    tls_cert: FilePath | None = Field(None, description="The gateway's certificate chain (PEM); turns TLS on.")
    tls_key: FilePath | None = Field(None, description="The private key of that certificate (PEM).")
    tls_client_ca: FilePath | None = Field(None, description="Demand client certificates signed by this CA (PEM).")
    write_tokens: _Tokens = Field((), description="Bearer tokens that may do everything, separated by commas.")
    read_tokens: _Tokens = Field((), description="Bearer tokens that may change nothing, separated by commas.")
    insecure: bool = Field(False, description="Listen beyond loopback without TLS and a credential.")
    metrics_host: str = Field("127.0.0.1", description="The address to serve Prometheus metrics on.")
    metrics_port: _Port | None = Field(None, description="Serve Prometheus metrics on this port.")
    retention_seconds: float = Field(7 * 86400, gt=0, description="A finished batch expires after this long unused.")
    max_queued_jobs: int = Field(50_000, ge=1, description="Work that would queue more jobs than this is refused.")
    max_streams: int = Field(1_000, ge=1, description="The most watches that one gateway keeps open.")
    wait_for_replicas: int = Field(0, ge=0, description="Acknowledge a change once so many replicas have it.")
    store_dir: DirectoryPath | None = Field(None, description="A folder on the store's disk, to watch its free space.")
    reserve_megabytes: int = Field(64, ge=0, description="New work is refused to keep so much of that disk free.")


class WorkerSettings(Settings):
    """The settings of `baywise worker`."""

    queue: Literal["plan", "live"] = Field("plan", description="Take batches (plan) or re-plans (live).")
    threads: int = Field(1, ge=1, le=256, description="The solver's threads.")


_S = TypeVar("_S", bound=ProcessSettings)


def is_loopback(host: str) -> bool:
    """Whether a host is "localhost" or a loopback address. No name is resolved."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def run_from_environment(main: Callable[[_S], None], settings: type[_S]) -> None:
    """Run `main` with the settings in the environment. Exit code 2 tells a supervisor not to start it again."""
    try:
        main(settings.load())
    except StartError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
