"""The main loop of a solve, which closes the gap between the best plan and the lower bound."""

from collections import Counter

from baywise.solver.candidates import CandidateMoves
from baywise.solver.chains import Chains
from baywise.solver.heuristic import pickups_of
from baywise.solver.incumbent import Incumbent
from baywise.solver.model.relaxation import Outcome, Relaxation, RelaxedSolution
from baywise.solver.model.sat import PARAMETERS, ModelTooLargeError, Sat
from baywise.solver.search.direct import DirectSearch, Promise, promise_of

# Effort is counted in CP-SAT's deterministic seconds, in states and in trials, so that a proof repeats.
_FIRST_EFFORT = 1.0
_EFFORT_BESIDE_SEARCH = 0.06
_EFFORT_GROWTH = 4
_MOST_EFFORT = 10_000
_NEIGHBOURHOOD_EFFORT = 0.1
_NEIGHBOURHOODS = (0, 4), (2, 2), (3, 1), (4, 0)  # stacks set free, and steps by which other pickups may move
_TRIALS = 20  # of the heuristic, between neighbourhoods
_REPAIRS = 24  # trials to turn a relaxation's best solution into a real plan
_PATIENCE = 4  # neighbourhoods in a row that may fail, at the first effort
_WIDTH = 40  # of the beam
_GLANCE = 0.02  # the effort of the round that comes before a direct search
_FIRST_STATES = {Promise.GOOD: 4_000_000, Promise.FAIR: 400_000, Promise.POOR: 30_000, Promise.NONE: 0}
_MISSES = 2  # models without a solution, after which a round assumes less
_MOST_VARIABLES = 25_000  # a larger model would not be solved, and loading it would overrun time and memory


class Proof:
    """Solves ever tighter relaxations until the incumbent is proven optimal.

    Each round solves a relaxation with CP-SAT, which raises the lower bound, and repairs its solution into a real plan.
    If that plan costs more, the containers that were in limbo get positions in the next relaxation. A round that runs
    out of effort is followed by a large neighbourhood search, and then by a round with more effort. The direct search
    takes turns with the rounds, and has most of the time in the bays that suit it.

    `depth` counts the parked stays with a position that each container has; None asks for a model with no positions at
    all. `counts` is the number of leading criteria that count declines or relocations, in which the bound is usually
    tight.
    """

    def __init__(self, incumbent: Incumbent, threads: int) -> None:
        self.incumbent, self.heuristic, self.costs = incumbent, incumbent.heuristic, incumbent.instance.costs
        self.clock, self.threads = incumbent.clock, threads
        self.search, self.promise = DirectSearch(incumbent), promise_of(incumbent.instance)
        if self.costs.penalties > 1 and not incumbent.has_proven(self.costs.penalties):
            # Whether a promise must break is a question of logic, which CP-SAT settles far sooner.
            self.promise = Promise.NONE if self.promise is Promise.NONE else Promise.POOR
        self.effort = _EFFORT_BESIDE_SEARCH if self.promise is Promise.GOOD else _FIRST_EFFORT
        self.depth: Counter[int] | None = Counter() if self.costs.per_tick else None
        self.misses = 0  # relaxations in a row that had no solution
        level = incumbent.problem.objective[0]
        self.counts = self.costs.penalties + (not (level.crane_seconds or level.mean_shift or level.slot_seconds))

    def run(self) -> None:
        """Go on until the incumbent is proven or the time is up. May raise `OutOfTimeError`."""
        first_effort, states = self.effort, _FIRST_STATES[self.promise]
        if self.promise in (Promise.GOOD, Promise.FAIR):
            # A glance settles most easy bays, and sooner than the search would. So does a second, if the first missed.
            if self._round(_GLANCE) and self.misses and not self.incumbent.is_over():
                self._round(_GLANCE)
            self.search.run(states)
        while not self.incumbent.is_over():
            if not self._round(self.effort):
                self.search.run(states * _EFFORT_GROWTH * self.effort / first_effort)
                self._improve()
                self.effort = min(self.effort * _EFFORT_GROWTH, _MOST_EFFORT)
            elif max((self.depth or {}).values(), default=0) > (0 if self.costs.per_tick else 2):
                # Parked stays are slow to solve for crane time, and for containers that must move often.
                self.search.run(states * self.effort / first_effort)

    def _round(self, effort: float) -> bool:
        """Solve one relaxation, and return whether the effort sufficed.

        A round assumes that the lower bound is tight in the leading criteria, and leaves out the moves that would
        exceed it. That keeps the model small. After several such models in a row have had no solution, it assumes less,
        and minimises only those criteria.
        """
        incumbent, costs = self.incumbent, self.costs
        if self.misses < _MISSES:
            assumed = self.counts
        else:
            assumed = costs.penalties if self.misses == _MISSES and self.counts > costs.penalties else 0
        cutoff = min(incumbent.goal, costs.just_above(incumbent.bound, assumed)) if assumed else incumbent.goal
        criteria = costs.criteria if assumed == self.counts else self.counts
        essential = incumbent.essential
        in_stages = incumbent.problem.patience is not None and self.counts < essential
        if in_stages := in_stages and not incumbent.has_proven(essential):
            criteria = min(criteria, essential)  # so that their proof is known as soon as it is made
        outcome = self._solve(incumbent.chains, cutoff, criteria, effort)
        too_weak = outcome.bound < incumbent.bound
        incumbent.raise_bound(outcome.bound)
        if not outcome.finished:
            return False
        if not outcome.solution:
            self.misses += 1
        else:
            self.misses = 0
            if (assumed == self.counts or too_weak) and not (in_stages and incumbent.has_proven(essential)):
                self._deepen(outcome.solution)
        return True

    def _deepen(self, solution: RelaxedSolution) -> None:
        """Tighten the relaxation: each container that was left in limbo gets one more stay with a position."""
        self.depth = (self.depth or Counter()) + Counter(solution.in_limbo)

    def _place(self, solution: RelaxedSolution, trials: int = 2) -> bool:
        """Turn a relaxed solution into a real plan, and return whether the solve is now over."""
        if solution.is_real:
            self.heuristic.offer(solution.lifts)
        else:
            self.heuristic.repair(solution.lifts, trials, self.incumbent.is_over)
        self.incumbent.report()
        return self.incumbent.is_over()

    def _solve(self, chains: Chains, cutoff: int, criteria: int, effort: float) -> Outcome:
        candidates = CandidateMoves(chains, cutoff, self.clock)
        try:
            relaxation = Relaxation(candidates, self.depth, self.clock, Sat(_MOST_VARIABLES))
            outcome = relaxation.solve(self.incumbent.bound, cutoff, criteria, self._parameters(effort), self._place)
        except ModelTooLargeError:
            return Outcome(finished=False, bound=0, solution=None)
        if outcome.solution:
            self._place(outcome.solution, trials=_REPAIRS)
            if self.promise is not Promise.GOOD:
                self.heuristic.insist(pickups_of(outcome.solution.lifts), _WIDTH, self.incumbent.is_over)
            self.incumbent.report()
        return outcome

    def _parameters(self, effort: float) -> dict[str, float]:
        parameters = {**PARAMETERS, "num_workers": self.threads, "max_deterministic_time": effort}
        if self.depth is None:
            # By a second try the neighbourhoods have found good plans, and it is the bound that lags.
            parameters["optimize_with_lb_tree_search"] = effort > _FIRST_EFFORT
        elif self.depth:
            # Parked stays are all logic, which learnt clauses handle faster than a linear program does.
            parameters["linearization_level"] = 1
        return parameters

    def _improve(self) -> None:
        """Large neighbourhood search, until it has failed a few times. A better plan makes the next model smaller."""
        incumbent, failures = self.incumbent, 0
        while failures < _PATIENCE * (self.effort / _FIRST_EFFORT) ** 0.5 and not incumbent.is_over():
            before = incumbent.goal
            self.heuristic.search(_TRIALS, incumbent.is_over)
            incumbent.report()
            if not incumbent.is_over():
                self._solve(self._neighbourhood(), incumbent.goal, self.costs.criteria, _NEIGHBOURHOOD_EFFORT)
            failures = 0 if incumbent.goal < before else failures + 1

    def _neighbourhood(self) -> Chains:
        """The pickups of a few stacks are free, and the others stay near their steps in the best plan."""
        rng, chains = self.heuristic.rng, self.incumbent.chains
        stacks, reach = rng.choice(_NEIGHBOURHOODS)
        free = {box for boxes in rng.sample(chains.wanted, min(stacks, len(chains.wanted))) for box in boxes}
        pickups = pickups_of(self.heuristic.lifts).items()
        return chains.narrowed({box: range(step - reach, step + reach + 1) for box, step in pickups if box not in free})
