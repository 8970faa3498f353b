"""The faults of recent refusals that had too many for one error, kept so that any gateway can list them."""

import json
import re
import zlib
from collections.abc import Sequence
from hashlib import sha256

from baywise.store import keys
from baywise.store.connection import Store
from baywise.store.errors import NotFoundError, translated
from baywise.wire.faults import Fault

_KEPT_SECONDS = 600
_MOST_KEPT = 100


def keep(store: Store, faults: Sequence[Fault]) -> str:
    """Returns the token for `read`. It is a digest, so a sender that repeats its bad input uses no more room."""
    text = json.dumps([(fault.path, fault.message) for fault in faults]).encode()
    token = sha256(text).hexdigest()[:32]
    store.run("keep_faults", key=keys.faults(token), faults=zlib.compress(text), seconds=_KEPT_SECONDS, most=_MOST_KEPT)
    return token


def read(store: Store, token: str) -> list[Fault]:
    """Raises NotFoundError if the token is unknown, or its faults have expired."""
    with translated():
        found = store.redis.get(keys.faults(token)) if re.fullmatch("[0-9a-f]{32}", token) else None
    if found is None:
        raise NotFoundError("refusal", token)
    return [Fault(*fault) for fault in json.loads(zlib.decompress(found))]
