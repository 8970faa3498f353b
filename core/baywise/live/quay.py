"""Reports on a container that no bay holds yet. They are kept, and apply when it is placed."""

from baywise.live import events
from baywise.live.events import UntrueEventError
from baywise.live.terminal import Awaited, Effect, Terminal

MAX_KEPT_REPORTS = 100  # for one container

Report = events.TruckEta | events.TruckArrived | events.Cancelled | events.Booked | events.HoldChanged
Lift = events.MoveDone | events.TruckLeft


def keep(terminal: Terminal, event: Report | Lift, effect: Effect) -> bool:
    """Returns False if the event is not one to keep: a bay has its container, or the number is likely to be wrong."""
    name, awaited = event.container_id, terminal.awaited
    known = awaited.get(name, Awaited())
    if name in terminal.homes or (isinstance(event, Lift) and not terminal.may_park):
        return False
    if isinstance(event, events.TruckEta | events.TruckArrived | events.Cancelled) and known.request is None:
        return False
    if isinstance(event, events.Booked | events.Cancelled):
        known.request = event.request if isinstance(event, events.Booked) else None
        known.reports = [e for e in known.reports if not isinstance(e, events.TruckEta | events.TruckArrived)]
    elif len(known.reports) >= MAX_KEPT_REPORTS:
        raise UntrueEventError(
            "container_id", f"no bay holds {name}, and {MAX_KEPT_REPORTS} reports on it are kept already"
        )
    else:
        known.reports = [*known.reports, event]
    awaited[name] = known
    if known == Awaited():
        del awaited[name]
    effect.bay_ids[""] = None
    if isinstance(event, events.Booked | events.HoldChanged):
        effect.remarks.append(f"no bay holds {name} yet. It is kept until the container is placed")
    return True
