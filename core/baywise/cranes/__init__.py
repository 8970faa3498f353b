"""A crane that travels along a block. docs/explanations/cranes.md describes it for users.

The work has two layers. *Planning* chooses slots, in intervals:

- `traffic` models the travel and queueing that a set of slots is expected to cause, and `annealing` minimises that.
- `prices` turns the model into a price on each slot, so that CP-SAT can plan each bay for the whole zone's good.
- `time_budget` counts the crane's time in each interval, which limits offers and new bookings.
- `schedule` puts the bays' plans into one order, with times.

*Dispatch* answers questions in seconds, from the bays as they stand (`worksite`), and stores nothing:

- `dispatch` gives a crane's next steps. It takes the order of the waiting trucks from `queueing`, a way to each of
  their containers from `dig_out`, and the worth of a layout from `rollouts`. Where a bay has no room to dig,
  `way_out` finds places in the others. `replay` checks every answer.
- `departures` says when each container will leave. By it, `choices` picks from groups and places drop-offs.
- `placement` ranks the places for a new container.

Times are seconds from the start of the calendar. Dispatch loads neither ortools nor numpy.
"""
