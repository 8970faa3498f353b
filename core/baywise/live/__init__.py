"""Re-planning during the day, on a rolling horizon. docs/reference/events.md describes it for users.

Each bay has a `BayState`: its layout, its trucks, the moves done and the plan for the rest. `applier` folds a call's
`events` into these states, while `clock` works out what the passing of time implies. Reports on trucks, holds and
outages have their handlers in `trucks`, `holds` and `breakdowns`. Reports on the layout go through `terminal` into a
`timeline`, which puts them in order of time. `quay` keeps those on containers that no bay holds yet.

An event that spoils a plan marks its bay as outdated. `problem` then states the rest of that bay's day for the
solver, with penalties that protect *promises*, the slots of a final plan. `replans` carries the solver's answer over to
the bay as it is by then. Nothing here reads a message, the store or the wall clock.
"""

from baywise.live.problem import Penalties

__all__ = ["Penalties"]
