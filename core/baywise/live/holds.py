"""Holds. Of all reports on a container's hold the newest by time counts, so their order of delivery does not matter."""

from dataclasses import replace
from datetime import datetime

from baywise.live.state import BayState, Hold
from baywise.yard import Bay


def note(state: BayState, name: str, hold: Hold, event_id: str, clock: datetime | None) -> bool:
    """Records a report on a hold. False if there is a newer one. Of two at the same time, the hold wins."""
    if hold < state.holds.get(name, hold):
        return False
    state.holds[name] = hold
    truck = state.trucks.get(name)
    is_kept = truck is not None and truck.slot is None and truck.punctual
    if truck and is_kept and not hold.held and not truck.arrived and (truck.promise or 0) < state.now(clock):
        truck.promise = None  # the slot that was kept for it has passed
    if (name in state.held) != hold.held and state.find(name) is not None:
        state.bay = applied(state, state.bay)
        if truck is not None:
            state.outdate(event_id, f"{name} was {'put under a hold' if hold.held else 'released'}", name)
    return True


def applied(state: BayState, bay: Bay) -> Bay:
    """A layout in which each container is held if the newest report says so."""
    holds = state.holds
    if all(box.id not in holds or holds[box.id].held == box.held for stack in bay.stacks for box in stack.containers):
        return bay
    piles = (
        tuple(replace(box, held=holds[box.id].held) if box.id in holds else box for box in stack.containers)
        for stack in bay.stacks
    )
    return replace(bay, stacks=tuple(replace(s, containers=pile) for s, pile in zip(bay.stacks, piles, strict=True)))
