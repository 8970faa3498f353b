"""Checks a crane's steps against the rules. It shares none of dispatch's choices."""

from collections.abc import Iterator, Sequence

from baywise.cranes.steps import Purpose, Step
from baywise.cranes.worksite import Due, Worksite
from baywise.yard import Move, Slot

_ROUNDING = 1e-6


class BrokenStepError(Exception):
    """A step that cannot be carried out."""


def verify_steps(site: Worksite, zone: Sequence[str], here: str, now: float, steps: Sequence[Step]) -> None:
    """Raises BrokenStepError unless a crane that is free at `here` from `now` can make the steps, as they are timed."""
    for number, step in enumerate(steps, 1):
        faults = (
            list(_faults(site, here, now, step))
            if {step.bay_id, step.ends_at} <= set(zone)
            else ["the bay is outside the zone"]
        )
        if faults:
            raise BrokenStepError(f"step {number}, in bay {step.bay_id}: {'; '.join(faults)}")
        site = site.after(step.bay_id, step.move) if step.move else site
        here, now = step.ends_at, step.end


def _faults(site: Worksite, here: str, now: float, step: Step) -> Iterator[str]:
    bay, seconds = site.bays[step.bay_id], site.travel(here, step.bay_id) + site.travel(step.bay_id, step.ends_at)
    if step.move is not None:
        yield from (_drop_off_faults if step.purpose is Purpose.DROP_OFF else _move_faults)(
            site, step.bay_id, step.move
        )
        seconds += site.crane.seconds(bay.bay, step.move.origin, step.move.destination)
    if step.start < now or abs(step.end - step.start - seconds) > _ROUNDING:
        yield f"the crane is free from {now:.0f} s and needs {seconds:.0f} s"
    if any(start < step.end and step.start < end for start, end in (*bay.closed, *site.bays[step.ends_at].closed)):
        yield "it overlaps a closed period"


def _drop_off_faults(site: Worksite, bay_id: str, move: Move) -> Iterator[str]:
    hosted, to = site.hosted.get(move.container_id), move.destination
    if hosted is None or hosted.container is None or not hosted.due.is_here or to is None:
        yield f"no vehicle is here with {move.container_id}"
    elif to.stack not in site.open_stacks(bay_id, hosted.container):
        yield f"the rules keep {move.container_id} out of stack {to.stack + 1}"
    elif to.tier != len(site.bays[bay_id].bay.stacks[to.stack].containers):
        yield f"{move.container_id} would not land in {to}"


def _group_of(site: Worksite, due: Due) -> str:
    return next(each.group for bay in site.bays.values() for each in bay.hosted if each.name == due.request)


def _move_faults(site: Worksite, bay_id: str, move: Move) -> Iterator[str]:
    bay, name = site.layout(bay_id), move.container_id
    pile = bay.stacks[move.origin.stack].containers
    if not pile or pile[-1].id != name or move.origin.tier != len(pile) - 1:
        yield f"{name} is not on top in {move.origin}"
    elif move.destination is None:
        visit = site.bays[bay_id].visits.get(name)
        if pile[-1].held or visit is None or not site.is_ready(visit):
            yield f"{name} is under a hold, or its truck is not here and empty"
        elif visit.request and (
            name in site.bays[bay_id].state.facts.visits or pile[-1].group != _group_of(site, visit)
        ):
            yield f"{name} is booked by name, or is not of the group of {visit.request}"
    else:
        stack = move.destination.stack
        target = site.layout(move.to_bay, pile[-1].length_feet) if move.to_bay else bay
        below = target.stacks[stack].containers
        if (stack == move.origin.stack and not move.to_bay) or move.destination != Slot(stack, len(below)):
            yield f"{name} would not land in {move.destination}"
        elif objection := target.objection(pile[-1], stack, below):
            yield objection
