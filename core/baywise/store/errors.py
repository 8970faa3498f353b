"""What the store refuses, and how it fails."""

from collections.abc import Iterator
from contextlib import contextmanager

from redis import exceptions

from baywise.wire.validation.fields import quote

UNFIT_MODES = {
    "cluster": "The store is a Redis Cluster, which Baywise cannot use. Use one primary, with or without replicas.",
    "sentinel": "The store's address leads to a sentinel. Write it as redis+sentinel://HOST:PORT/NAME.",
}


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
    """The store's server is too old or of the wrong kind for this release, or its data is too new."""


class StoreUnreplicatedError(StoreAwayError):
    """Fewer replicas follow the store than must confirm a change."""

    def __init__(self, found: int, wanted: int) -> None:
        super().__init__(f"A change must reach {wanted} of the store's replicas, and {found} can confirm it.")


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


class BatchContinuedError(Exception):
    """Another batch, `successor`, has taken over, so this one takes no more events, retries or questions."""

    def __init__(self, batch_id: str, successor: str) -> None:
        self.successor = successor
        super().__init__(f"Batch {batch_id} is continued by batch {successor}. Use that one.")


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
    except (exceptions.ConnectionError, exceptions.ReadOnlyError, exceptions.MasterDownError) as error:
        raise StoreAwayError(f"The store is not available: {error}") from error
    except exceptions.ResponseError as error:
        if known := _meaning_of(error):
            raise known from error
        raise


def _meaning_of(error: exceptions.ResponseError) -> StoreError | None:
    """By its text, since an error inside a script has no class of its own."""
    text = str(error)
    if isinstance(error, exceptions.OutOfMemoryError) or "used memory >" in text:
        return StoreFullError(
            "The store is out of memory. Delete batches, or raise its limit: --store-megabytes of `baywise up`, or "
            "maxmemory on a Redis of your own."
        )
    if "MISCONF" in text:
        what = "save its snapshot" if "RDB" in text else "write its append-only file"
        return StoreFullError(f"The store cannot {what}, so it takes no changes. Its disk may be full: see its log.")
    if "ACL failure" in text or "user executing the script" in text:
        return StoreDeniedError(f"The store refuses access: {text}")
    if "in cluster mode" in text:
        return StoreUnfitError(UNFIT_MODES["cluster"])
    if "DB index is out of range" in text:
        return StoreUnfitError("The store has no database of the number in its address. It may be a cluster.")
    if any(word in text for word in ("BUSY", "READONLY", "MASTERDOWN", "NOREPLICAS", "UNBLOCKED")):
        return StoreAwayError(f"The store is not available: {text}")
    return None
