"""The day of a batch in the store's formats 1 and 2, restated in format 3. `store.migration` reads and writes it.

Those formats kept one record for each bay, with its facts, its plan and its promises together (`records`). Format 2
also kept a journal, with each bay's record as it was before each call.

`day` makes a checkpoint of the records from before the first call, and logs the batch's events again, so that they can
still be retracted. Format 1 has no log, so its present records are the checkpoint. `told` reads the promises.
"""
