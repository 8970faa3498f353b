"""What the store refuses, and how it fails."""

from collections.abc import Iterator
from contextlib import contextmanager

from redis import exceptions

from baywise.wire.validation.fields import quote


class StoreError(Exception):
    """The store cannot be used at the moment."""


class StoreAwayError(StoreError):
    """The store cannot be reached, or does not serve this process."""


class StoreSilentError(StoreAwayError):
    """The store has not answered within the timeout."""


class StoreDeniedError(StoreAwayError):
    """The store does not accept the password, or denies the command."""


class StoreFullError(StoreError):
    """The store is out of memory or disk."""


class StoreUnfitError(StoreAwayError):
    """The store's server is too old for this release, or its data is too new."""


class NotFoundError(LookupError):
    """There is no batch, block, bay, crane or job (`kind`) with this id (`name`)."""

    def __init__(self, kind: str, name: str) -> None:
        self.kind, self.name = kind, name
        gone = " It may have been deleted, or have expired." if kind == "batch" else ""
        super().__init__(f"There is no {kind} {quote(name)}.{gone}")


class RequestIdReusedError(Exception):
    """A request id came again with other content."""


class BatchCancelledError(Exception):
    """The batch was cancelled, so it takes no more events, retries or questions."""

    def __init__(self, batch_id: str) -> None:
        super().__init__(f"Batch {batch_id} was cancelled, so it is planned no further. Submit a new batch.")


class LimitError(Exception):
    """A limit of the service is used up. `limit` is its name, such as "max_queued_jobs"."""

    def __init__(self, limit: str, message: str) -> None:
        self.limit = limit
        super().__init__(message)


@contextmanager
def translated() -> Iterator[None]:
    """Turns the Redis client's errors into the store's."""
    try:
        yield
    except (exceptions.AuthenticationError, exceptions.NoPermissionError) as error:
        raise StoreDeniedError(f"The store refuses access: {error}") from error
    except exceptions.TimeoutError as error:
        raise StoreSilentError(f"The store does not answer: {error}") from error
    except (exceptions.ConnectionError, exceptions.ReadOnlyError) as error:
        raise StoreAwayError(f"The store is not available: {error}") from error
    except exceptions.ResponseError as error:
        if isinstance(error, exceptions.OutOfMemoryError) or "maxmemory" in str(error):
            raise StoreFullError("The store is out of memory. Delete batches, or raise its maxmemory.") from error
        if "MISCONF" in str(error):
            raise StoreFullError("The store cannot write to its disk. Free some space there.") from error
        if any(word in str(error) for word in ("BUSY", "READONLY", "MASTERDOWN", "NOREPLICAS", "UNBLOCKED")):
            raise StoreAwayError(f"The store is not available: {error}") from error
        raise
