"""Ordering the plans of one step. A watcher reads them one by one, and the shared limits must hold after each."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from baywise.store import ledger
from baywise.store.bays import StoredBay
from baywise.store.ledger import Cell
from baywise.store.publication import Publication
from baywise.v1.plan_pb2 import BayPlan
from baywise.wire.batch import read_calendar
from baywise.yard import Calendar, Share


def in_safe_order(
    finals: Sequence[Publication],
    room: Counter[Cell],
    draft_within: Callable[[int, Share], Publication | None],
) -> list[Publication]:
    """Order a step's plans so that every prefix keeps the shared limits.

    The order is greedy: a plan goes next as soon as it fits, so bays that give capacity up go first. Bays that swap
    capacity block one another. One of them then gets an interim draft that uses no more than its old or its new plan.

    `room` is what the bays may use between them. `draft_within` plans the bay at an index of `finals` within a share.
    """
    calendar = read_calendar(finals[0].bay.part.calendar)
    before = [_last_sent(final.bay, calendar) for final in finals]
    after = [ledger.claim_of(final.plan, calendar) for final in finals]

    def cells(place: int, claim: ledger.Claim) -> Counter[Cell]:
        return ledger.cells(finals[place].bay.accounts, claim)

    used = [cells(place, claim) for place, claim in enumerate(before)]
    wanted = [cells(place, claim) for place, claim in enumerate(after)]
    room = room.copy()
    for taken in used:
        room.subtract(taken)

    def short(place: int, needs: Counter[Cell]) -> set[Cell]:
        return {cell for cell, amount in needs.items() if amount - used[place][cell] > max(room[cell], 0)}

    def take(place: int, publication: Publication, needs: Counter[Cell]) -> None:
        room.update(used[place])
        room.subtract(needs)
        used[place] = needs
        ordered.append(replace(publication, used_before=before[place]))

    ordered: list[Publication] = []
    waiting, made_way = list(range(len(finals))), set[int]()
    while waiting:
        count, blocked = len(waiting), Counter[Cell]()
        for place in waiting.copy():
            if lacking := short(place, wanted[place]):
                blocked.update(lacking)
            else:
                take(place, finals[place], wanted[place])
                waiting.remove(place)
        if len(waiting) < count:
            continue
        freed = {place: sum(blocked[cell] for cell in used[place] - wanted[place]) for place in waiting}
        useful = [place for place in waiting if freed[place] and place not in made_way]
        if not useful:
            return list(finals)  # other bays have taken the capacity, so the store will refuse the step
        # Prefer a bay that is not settled: its plan is only a draft, or is outdated anyway.
        place = max(useful, key=lambda place: (finals[place].bay.stage != "settled", freed[place]))
        made_way.add(place)
        least = (tuple(map(min, before[place][counted], after[place][counted])) for counted in ("moves", "pickups"))
        draft = draft_within(place, Share(*least))
        if draft is not None and not short(place, needs := cells(place, ledger.claim_of(draft.plan, calendar))):
            take(place, draft, needs)
    return ordered


def _last_sent(bay: StoredBay, calendar: Calendar) -> ledger.Claim:
    """The capacity used by the plan that watchers have.

    For an outdated plan that is the bay's claim, since events trim the stored plan but not the watchers' copy.
    """
    if bay.plan is None or bay.rank is None:
        return ledger.claim_of(BayPlan(), calendar, bay.claim)
    return ledger.claim_of(bay.plan, calendar)
