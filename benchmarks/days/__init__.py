"""Days in a row, round the clock, through a real stack, as a terminal with an unreliable feed would report them.

The simulator's engine keeps the true yard and works the crane. Baywise knows only what the feed tells it.

- `scenario` has the block, its days and the rates of the mess, and `terminal` plays them.
- `yard` is the truth, and `feed` takes reports to Baywise: late, out of order, or never.
- `driver` follows DispatchCrane, `trucks` come for the slots that they are told, and `clerk` sends the snapshots.
- `claims` holds what must be true in the end.
"""
