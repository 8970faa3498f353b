"""A bay as the crane's driver sees it."""

from rich.cells import cell_len
from rich.text import Text

from baywise.v1 import plan_pb2, yard_pb2
from baywise.wire.labels import NO_LABELS, Labels
from baywise_client.words import LocalTime, plain

_EARLY_TO_LATE = ("red", "yellow", "green", "cyan", "blue")
_MARGIN = len("16 truck ")
_FRAME = len("┌  ┐")
_NARROWEST = len("09:30*")


def draw_bay(
    bay: yard_pb2.Bay,
    plan: plan_pb2.BayPlan,
    local: LocalTime,
    width: int,
    *,
    unicode: bool = True,
    labels: Labels = NO_LABELS,
) -> Text:
    """Each container with its pickup time, coloured from early to late."""
    tags, styles = _tags(bay, plan, local)
    widest = max((cell_len(plain(text)) for pair in tags.items() for text in pair), default=0)
    room = max(_NARROWEST, min(widest, (width - _MARGIN) // len(bay.stacks) - _FRAME))
    corners, line = ("┌┐└┘", "─") if unicode else ("++++", "-")
    lane_first = bay.truck_lane == yard_pb2.TRUCK_LANE_BEFORE_FIRST

    def edge(text: str, ends: str) -> str:
        label = f" {_shorten(plain(text), room, unicode)} " if text else ""
        spare = room + 2 - cell_len(label)
        return ends[0] + line * (spare // 2) + label + line * (spare - spare // 2) + ends[1]

    def cell(stack: yard_pb2.Stack, tier: int, upper: bool) -> tuple[str, str]:
        if tier < len(stack.containers):
            name = stack.containers[tier].id
            return edge(name, corners[:2]) if upper else edge(tags[name], corners[2:]), styles.get(name, "dim")
        barred = stack.HasField("max_tiers") and tier >= stack.max_tiers
        return ("" if upper else "x" if barred else ".").center(room + _FRAME), "dim"

    def row(label: str, cells: list[tuple[str, str]], lane: str = "") -> Text:
        parts = [(f"{lane:6}", "bold"), *cells] if lane_first else [*cells, (f" {lane}", "bold")]
        text = Text.assemble((f"{label:>2} ", "dim"), *parts)
        text.rstrip()
        return text

    rows = []
    for tier in reversed(range(bay.max_tiers)):
        rows.append(row(plain(labels.tier(bay.id, tier + 1)), [cell(stack, tier, True) for stack in bay.stacks]))
        rows.append(row("", [cell(stack, tier, False) for stack in bay.stacks], "" if tier else "truck"))
    names = (plain(labels.stack(bay.id, number + 1)) for number in range(len(bay.stacks)))
    rows.append(row("", [(name.center(room + _FRAME), "dim") for name in names]))
    if any(tag.endswith("*") for tag in tags.values()):
        rows.append(Text("   * will be relocated", "dim"))
    return Text("\n").join(rows)


def _tags(bay: yard_pb2.Bay, plan: plan_pb2.BayPlan, local: LocalTime) -> tuple[dict[str, str], dict[str, str]]:
    """What is written under each container's id, and its colour."""
    tags = {box.id: "held" if box.held else "" for stack in bay.stacks for box in stack.containers}
    styles = {}
    times = sorted({appointment.start.seconds for appointment in plan.appointments})
    for appointment in plan.appointments:
        time = local.of(appointment.start)
        if appointment.container_id in tags:
            tags[appointment.container_id] = f"{time:%a %H:%M}" if local.days else f"{time:%H:%M}"
            rank = times.index(appointment.start.seconds) * len(_EARLY_TO_LATE) // len(times)
            styles[appointment.container_id] = _EARLY_TO_LATE[rank]
    for name in {decline.container_id for decline in plan.declined} & tags.keys():
        tags[name], styles[name] = tags[name] or "none", "magenta"
    for name in {move.container_id for move in plan.moves if move.kind == plan_pb2.MOVE_KIND_RELOCATION} & tags.keys():
        tags[name] += "*"
    return tags, styles


def _shorten(text: str, room: int, unicode: bool) -> str:
    """Keeps the end, which tells container numbers apart."""
    if cell_len(text) <= room:
        return text
    while cell_len(text) >= room:
        text = text[1:]
    return ("…" if unicode else "~") + text
