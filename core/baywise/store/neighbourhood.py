"""The few bays of a group that a re-plan may involve, and one sum for all the others."""

import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from baywise.blocks.incumbent import is_best_alone
from baywise.store import keys, ledger
from baywise.store.bays import StoredBay
from baywise.store.connection import Store
from baywise.store.errors import NotFoundError
from baywise.store.records import fields_of
from baywise.yard import Share
from baywise.yard.shared import SharedLimit

_FIELDS = ("state", "block", "claim", "notes", "queue", "fitted")
_NO_BLOCK = "\0"  # no id has this character, so only the gate's limit covers it


class Neighbourhood(NamedTuple):
    """Some bays of a group at one moment. The rest are settled, and want no more capacity."""

    bays: list[StoredBay]  # with only the few fields that are needed to choose among them
    rest: list[tuple[str, Share]]  # the claims of the rest, summed by block as far as any limit tells blocks apart
    is_rest_best_alone: bool


def read(
    store: Store, batch_id: str, group: int, limits: Sequence[SharedLimit], indexes: Iterable[int]
) -> Neighbourhood:
    """The bays of `indexes`, and those of the group that are unsettled or want capacity."""
    groups = keys.batch(batch_id, "groups")
    (listed, has_list), restless = store.read(
        [("HMGET", groups, f"{group}:bays", f"{group}:lists_restless"), ("SMEMBERS", keys.batch(batch_id, "restless"))]
    )
    members = set(json.loads(listed or "[]"))
    chosen = sorted(members & {*indexes, *map(int, restless)} if has_list else members)  # format 1 has no such list
    stored, best, *rows = store.read(
        [
            ("HGETALL", keys.batch(batch_id, "ledger")),
            ("HGET", groups, f"{group}:best_alone"),
            *(("HMGET", keys.bay(batch_id, index), *_FIELDS) for index in chosen),
        ]
    )
    if not rows or not all(map(any, rows)):
        raise NotFoundError("batch", batch_id)
    bays = [StoredBay(batch_id, i, dict(zip(_FIELDS, row, strict=True))) for i, row in zip(chosen, rows, strict=True)]
    if len(chosen) == len(members):
        return Neighbourhood(bays, [], True)
    sums = {name: json.loads(used) for name, used in fields_of(stored).items()}
    others_best = int(best or 0) - sum(is_best_alone(bay.notes) for bay in bays)
    return Neighbourhood(bays, _rest(sums, limits, bays), others_best == len(members) - len(chosen))


def _rest(
    sums: dict[str, list[int]], limits: Sequence[SharedLimit], bays: Sequence[StoredBay]
) -> list[tuple[str, Share]]:
    """What the ledger holds beyond the claims of these bays. Only their own blocks and the gate matter to them."""
    taken = [(bay.block, bay.claim) for bay in bays if bay.claim]
    known = len(taken)
    for block in [*sorted({bay.block for bay in bays}), _NO_BLOCK]:
        left: dict[str, tuple[int, ...]] = {}
        for name, counted, _ in ledger.accounts(block, limits):
            limit = limits[int(name.partition(":")[0])]
            if name in sums and (limit.block is not None or block == _NO_BLOCK):
                claims = [getattr(claim, counted) for owner, claim in taken if limit.covers(owner)]
                left["moves" if counted == "moves" else "pickups"] = tuple(
                    used - sum(c[w] for c in claims if c) for w, used in enumerate(sums[name])
                )
        taken += [(block, Share(**left))] if left else []
    return taken[known:]
