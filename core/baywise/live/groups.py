"""Groups of containers that stand in for one another: who belongs to one, and who waits for one."""

from baywise.live.events import TooEarlyError
from baywise.live.facts import BEGINNING, Group, Visit, group_key
from baywise.live.step import Step
from baywise.yard import Container


def join(step: Step, container: Container) -> None:
    """Notes the group of a container that is in the yard."""
    step.change_unit(container.id, group=container.group)
    if container.group and container.id not in (group := step.fact(key := group_key(container.group)).group).members:
        step.change(key, group=Group((*group.members, container.id), group.requests))


def reserve(step: Step, name: str, request: str = "") -> str:
    """Raises unless a group has a container that is not spoken for. With `request`, that one speaks for it now.

    Returns the bay of such a container. A held one counts, so that a late report of a hold takes no truck's slot.
    """
    group = step.fact(key := group_key(name)).group
    units = {each: step.unit(each) for each in group.members}
    members = tuple(each for each, unit in units.items() if unit.group == name and unit.left is None and unit.bay_id)
    requests = tuple(filter(step.visit_for, group.requests))
    free = [
        each for each in members if not step.visit_for(each) and (not units[each].last_seen or step.bay_holding(each))
    ]
    if not group.members:
        raise TooEarlyError("group", f"no container of this batch belongs to group {name}: check its name")
    if len(free) <= len(requests) and (request or requests):
        cause = f"group {name} is fully booked: each of its containers in the yard is asked for"
        raise TooEarlyError("group" if request else "container_id", cause)
    step.change(key, group=Group(members, (*requests, *filter(None, [request]))))
    return units[free[len(requests)]].bay_id if request else ""


def taker(step: Step, name: str, visit_id: str) -> tuple[Visit, str] | None:
    """The visit that a pickup from a group serves, with its request: the named one, or else the longest waiting."""
    requests = step.fact(group_key(name)).group.requests if name else ()
    open_ones = ((visit, each) for each in requests if (visit := step.visit_for(each)))
    found = [pair for pair in open_ones if (pair[0].id == visit_id if visit_id else pair[0].arrival)]
    return min(found, key=lambda pair: pair[0].arrival or BEGINNING, default=None)
