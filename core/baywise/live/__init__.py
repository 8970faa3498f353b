"""The live day. docs/explanations/architecture.md tells it in short, and docs/reference/events.md gives the rules.

Four things are kept apart:

- The *log* holds the reported `events`, and the moves that are derived from plans (`assumptions`).
- The `facts` follow from the log alone. `fold` applies one entry, by the rules in `layouts`, `visits` and `outages`.
  `log` does so in order of time, however late an entry comes.
- `told` is what each truck has been told. Only publishing a plan adds to it.
- A bay's *forecast* is the rest of its newest plan, which can be thrown away.

A bay's `state` holds its part of the last three, and the rest are views of it: where a request stands (`requests`),
the solver's `problem` with its `pricing`, and the `appointments`. `day` takes a call's reports, and `comparison` finds
the `causes` for new plans in the facts that they changed. `replans` carries a solver's answer over to the bay as it is
by then.

Nothing here reads a message, the store or the wall clock.
"""

from baywise.live.pricing import Penalties

__all__ = ["Penalties"]
