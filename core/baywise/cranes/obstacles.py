"""Why dispatch cannot serve a vehicle that is here."""

from collections.abc import Sequence

from baywise.cranes.worksite import Hosted
from baywise.yard import Decline, DeclineReason, Move


def buried(bay_id: str, name: str, way_out: Sequence[Move]) -> Decline:
    steps = (
        f"{m.container_id} to stack {m.destination.stack + 1} of bay {m.to_bay or bay_id}"
        for m in way_out
        if m.destination
    )
    advice = f"Move {', then '.join(steps)}." if way_out else "No other bay of the zone has room either."
    return Decline(
        name,
        DeclineReason.CANNOT_BE_DUG_OUT,
        f"No place in bay {bay_id} was found for the containers above it. {advice}",
    )


def doubted(name: str, bay_id: str) -> Decline:
    detail = (
        f"A parked report says that its stack has been worked already. "
        f"Report the missing move, send a snapshot of bay {bay_id}, "
        "or retract that report."
    )
    return Decline(name, DeclineReason.REPORT_PARKED, detail)


def no_choice(hosted: Hosted) -> Decline:
    if hosted.container is not None:
        return Decline(hosted.name, DeclineReason.NO_CAPACITY, "No stack of the block may take it. Make room for it.")
    detail = f"Each container of group {hosted.group} in the block is held, asked for or cannot be dug out."
    return Decline(hosted.name, DeclineReason.NOT_IN_YARD, detail)
