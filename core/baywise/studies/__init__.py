"""What-if studies: tools that make batches, and that judge plans.

- `generator` draws seeded batches, and `presets` sets a batch up as one of the thesis's models.
- `evaluate` replays plans that were made elsewhere.
- `simulator` plays a yard's days under several ways of working, and `findings` puts the outcome into words.
- `compare` says what plans save: in `timed_comparison` with the simulator, and as the thesis does with `practice`.
- `frontier` and `tradeoff` give the Pareto frontier of relocations against shift, for a bay and for a batch.
- `dispatch` picks a plan's next move as trucks arrive.
- `printed` plans with the thesis's integer programs in place of the solver.
"""
