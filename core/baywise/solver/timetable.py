"""Pickup times that fit the bay's capacity, found one stack at a time."""

from collections.abc import Callable, Iterable, Sequence
from operator import add

from baywise.solver.capacity import draw, fits
from baywise.solver.chains import Chains, Duals, Exit, Row
from baywise.solver.clock import never


class Timetable:
    """A greedy booking of the bay's capacity, stack by stack.

    Each stack takes its shortest path (see `Chains`) through the steps that still have room. `exits` says how each
    container of `chains.wanted` leaves, and `room` is the capacity that is left. Relocations get a step here, but no
    destination.
    """

    def __init__(self, chains: Chains) -> None:
        self.chains = chains
        self.room = list(chains.instance.capacity.room)
        self.exits: list[list[Exit]] = [[] for _ in chains.wanted]

    def copy(self) -> "Timetable":
        """A timetable that can be rebooked without changing this one."""
        twin = Timetable(self.chains)
        twin.room, twin.exits = list(self.room), list(self.exits)
        return twin

    @property
    def pickups(self) -> dict[int, int]:
        """The step of each booked pickup."""
        return {way.box: way.pickup for chain in self.exits for way in chain if way.pickup is not None}

    @property
    def cost(self) -> int:
        """The packed cost if no relocated container ever blocked another."""
        return self.chains.instance.unavoidable + sum(self.chains.cost(way) for chain in self.exits for way in chain)

    def rebook(self, order: Sequence[int], bias: Row | None = None, should_stop: Callable[[], bool] = never) -> None:
        """Book these chains anew, in this order. `bias` is added to the price of the first one's pickups.

        If it is stopped, the containers that remain get no pickup.
        """
        for chain in order:
            self._book(self.exits[chain], -1)
        for chain in order:
            self.exits[chain] = self._best_exits(self.chains.wanted[chain], bias or self.chains.zeros, should_stop)
            bias = None

    def _best_exits(self, boxes: list[int], bias: Row, should_stop: Callable[[], bool]) -> list[Exit]:
        if should_stop():
            return [Exit(box, None, None) for box in boxes]
        links = self.chains.links(boxes, self._duals(bias))
        exits: list[Exit] = []
        uncovered: int | None = None
        for tier in reversed(range(len(boxes))):
            way = self.chains.exit(links[tier], uncovered)
            if not all(fits(self.room, quotas) for quotas in self._quotas([way])):
                # The containers above have taken the last place.
                if should_stop():
                    return exits + [Exit(box, None, None) for box in boxes[: tier + 1]]
                links = self.chains.links(boxes[: tier + 1], self._duals(bias))
                way = self.chains.exit(links[tier], uncovered)
            uncovered = way.pickup if way.relocation is None else way.relocation
            if uncovered is None:
                return exits + [Exit(box, None, None) for box in boxes[: tier + 1]]
            self._book([way], 1)
            exits.append(way)
        return exits

    def _duals(self, bias: Row) -> Duals:
        duals = self.chains.duals(self.room)
        return duals._replace(pickup=list(map(add, duals.pickup, bias)))

    def _quotas(self, exits: Iterable[Exit]) -> list[tuple[int, ...]]:
        capacity = self.chains.instance.capacity
        return [
            quotas[step]
            for way in exits
            for quotas, step in ((capacity.relocation, way.relocation), (capacity.pickup, way.pickup))
            if step is not None
        ]

    def _book(self, exits: Iterable[Exit], sign: int) -> None:
        for quotas in self._quotas(exits):
            draw(self.room, quotas, sign)
