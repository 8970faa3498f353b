"""Lets RQ's commands reach the store at any address that Baywise reads, a list of sentinels included."""

from typing import Any

from baywise.store.primary import Primary


class Connection:
    """A connection class for RQ's commands, which call only `from_url` when they are given an address."""

    @staticmethod
    def from_url(url: str) -> Any:
        """A Redis client that follows the primary. RQ's worker sets the timeout for replies itself."""
        client = Primary(url).client(protocol=2, socket_connect_timeout=2)
        client.store_url = url  # a job opens the store anew, and the pool does not know of the sentinels
        return client
