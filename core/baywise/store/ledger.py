"""The ledger, which enforces the limits that bays share. This module reads it, and lua/ledger.lua writes it.

Each bay under a shared limit holds a *claim*: the moves and pickups reserved for it in every window. Each limit has an
*account*, which sums the claims of the bays that it covers. The store refuses a plan that would raise an account past
its limit in any window, so the limits hold whichever workers run or crash at the same time.
"""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from operator import add, sub
from typing import NamedTuple

from baywise.store import keys
from baywise.store.connection import Store
from baywise.store.errors import translated
from baywise.store.records import fields_of
from baywise.usecases.shared_limits import claim_of_moves
from baywise.v1.plan_pb2 import MOVE_KIND_PICKUP, BayPlan, Move
from baywise.yard import Calendar, Share
from baywise.yard.shared import SharedLimit, is_limited

Claim = dict[str, list[int]]  # "moves", "pickups" and "visits", in every window
Cell = tuple[str, int]  # an account's name, and a window


class Account(NamedTuple):
    """One shared limit on the moves or the pickups of a window."""

    name: str
    counted: str  # "moves", "pickups" or "visits"
    limit: int


class StepGuard(NamedTuple):
    """An optimistic check that keeps freed capacity from going unnoticed.

    A *step* is a set of plans that are published together. One worker's step may free capacity just as another's leaves
    a bay wanting some, and neither worker sees the other's. So each group counts the steps of both kinds. A step of one
    kind is refused if the count of the other kind has changed since its worker read it.
    """

    seen: dict[str, int]  # the counts that must not have changed
    made: list[str]  # the counts that this step raises

    @classmethod
    def of_step(cls, counts: Mapping[str, int], *, frees: bool, wants: bool, strict: bool) -> "StepGuard":
        """The guard for a step, given the counts that its worker read. Unless `strict`, it only raises the counts."""
        made = ["freed"] * frees + ["wanted"] * wants
        return cls({name: counts[name] for name in ["wanted"] * frees + ["freed"] * wants if strict}, made)


def groups(blocks: Mapping[str, Sequence[int]], limits: Sequence[SharedLimit]) -> list[list[int]]:
    """The indexes of the bays that depend on one another: each limited block's, or under a gate limit all."""
    if any(limit.block is None for limit in limits):
        return [sorted(index for indexes in blocks.values() for index in indexes)] if blocks else []
    return [list(indexes) for block, indexes in blocks.items() if is_limited(block, limits)]


def accounts(block: str, limits: Sequence[SharedLimit]) -> list[Account]:
    """Where the bays of a block book their work."""
    return [
        Account(f"{place}:{counted}", "visits" if limit.block is None else counted, most)
        for place, limit in enumerate(limits)
        if limit.covers(block)
        for counted, most in (("moves", limit.max_moves_per_window), ("pickups", limit.max_pickups_per_window))
        if most is not None
    ]


def claim_of(plan: BayPlan, calendar: Calendar, beside: Share | None = None) -> Claim:
    """The moves and pickups of a plan in each window, with its done moves and kept slots, added to `beside`."""
    held = (each for each in plan.declined if each.HasField("kept_start"))
    kept = (Move(start=each.kept_start, kind=MOVE_KIND_PICKUP, further_pickup=each.further_pickup) for each in held)
    claim = as_claim(claim_of_moves(calendar, (*plan.done, *plan.moves, *kept)))
    more = as_claim(beside) if beside else {}
    return {counted: list(map(add, own, more[counted])) if more else own for counted, own in claim.items()}


def as_claim(share: Share) -> Claim:
    """A share in full, as the scripts take it."""
    return {counted: list(getattr(share, counted)) for counted in ("moves", "pickups", "visits")}


def share_of(claim: Claim) -> Share:
    """The reverse of `as_claim`."""
    further = tuple(map(sub, claim["pickups"], claim["visits"]))
    return Share(tuple(claim["moves"]), tuple(claim["pickups"]), further if any(further) else None)


def room_for(store: Store, batch_id: str, index: int, windows: int, *, counts_all: bool = False) -> Share:
    """What a bay may use at this moment: its own claim, and all that nobody claims.

    Unless it `counts_all`, the pickups of its claim that the gate does not count come on top.
    """
    (listed, held), stored = store.read(
        [("HMGET", keys.bay(batch_id, index), "accounts", "claim"), ("HGETALL", keys.batch(batch_id, "ledger"))]
    )
    sums = fields_of(stored)
    room: dict[str, tuple[int, ...]] = {}
    for name, counted, limit in json.loads(listed or "[]"):
        own = json.loads(held)[counted] if held else [0] * windows
        used = json.loads(sums[name]) if name in sums else [0] * windows
        left = [max(limit - used[window] + own[window], 0) for window in range(windows)]
        if counted == "visits":
            further = (held and not counts_all and share_of(json.loads(held)).further) or [0] * windows
            counted, left = "pickups", list(map(add, left, further))
        room[counted] = tuple(map(min, left, room.get(counted, left)))
    return Share(room.get("moves"), room.get("pickups"))


def room_together(store: Store, batch_id: str, indexes: Sequence[int]) -> Counter[Cell]:
    """What some bays may use between them at this moment: their own claims, and all that nobody claims."""
    commands = [("HMGET", keys.bay(batch_id, index), "accounts", "claim") for index in indexes]
    stored, *rows = store.read([("HGETALL", keys.batch(batch_id, "ledger")), *commands])
    sums, room, limits = fields_of(stored), Counter[Cell](), {}
    for listed, held in rows:
        own = [Account(*account) for account in json.loads(listed or "[]")]
        limits.update({account.name: account.limit for account in own})
        if held:
            room.update(cells(own, json.loads(held)))
    for name, limit in limits.items():
        for window, used in enumerate(json.loads(sums.get(name, "[]"))):
            room[name, window] += max(limit - used, 0)
    return room


def cells(listed: Sequence[Account], claim: Claim) -> Counter[Cell]:
    """What a claim books on a bay's accounts."""
    booked = ((name, enumerate(claim[counted])) for name, counted, _ in listed)
    return Counter({(name, window): amount for name, windows in booked for window, amount in windows if amount})


def members(store: Store, batch_id: str, group: int) -> list[int]:
    """The indexes of a group's bays."""
    with translated():
        return list(json.loads(store.redis.hget(keys.batch(batch_id, "groups"), f"{group}:bays") or "[]"))


def step_counts(store: Store, batch_id: str, group: int) -> dict[str, int]:
    """How many of a group's steps have "freed" capacity, and how many have "wanted" some. See `StepGuard`."""
    names = ("freed", "wanted")
    with translated():
        counts = store.redis.hmget(keys.batch(batch_id, "groups"), [f"{group}:{name}" for name in names])
    return {name: int(count or 0) for name, count in zip(names, counts, strict=True)}
