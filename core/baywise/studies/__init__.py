"""What-if studies: tools that make batches, and that judge plans.

- `generator` draws seeded batches, and `presets` sets a batch up as one of the thesis's models.
- `evaluate` replays plans that were made elsewhere.
- `practice` simulates a terminal without planning, and `compare` sets plans against it.
- `frontier` and `tradeoff` give the Pareto frontier of relocations against shift, for a bay and for a batch.
- `dispatch` picks a plan's next move as trucks arrive, and `simulator` plays a whole day with it.
- `printed` plans with the thesis's integer programs in place of the solver.
"""
