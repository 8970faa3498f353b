"""What announced work and changes of cranes do to a block's facts."""

from dataclasses import replace
from datetime import timedelta

from baywise.live import events
from baywise.live.facts import block_key
from baywise.live.step import Step

_KEPT = timedelta(days=1)  # after its end, for a ship that is late


def announce(step: Step, event: events.WorkExpected) -> None:
    """Records work, or with no moves withdraws it."""
    facts = step.fact(key := block_key(event.block)).block
    others = (each for each in facts.work if each.id != event.work.id and each.period.end > step.time - _KEPT)
    step.change(key, block=replace(facts, work=(*others, *[event.work] * bool(event.work.moves))))


def change_cranes(step: Step, event: events.CranesChanged) -> None:
    key = block_key(event.block)
    step.change(key, block=replace(step.fact(key).block, cranes=event.cranes))
