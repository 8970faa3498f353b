"""A direct search through the bay's layouts, move by move. Importing its modules loads NumPy.

The relaxation that CP-SAT solves is weakest where containers must move more than once: in narrow or crowded bays, and
when slots are fixed. There the layouts themselves can be searched. The method is a complete anytime beam search: a
breadth-first branch and bound that keeps only the best states of each depth, and is repeated with a wider beam. A pass
that has dropped no state is a proof. All states of a depth are handled at once, as arrays.

`stage` says what a pass minimises. A state is a pile for each stack (`piles`) and a point in time (`moments`).
`states` makes the moves, `bounds` prunes by cost, and `transpositions` prunes by dominance. `sweep` is one pass, and
`direct` chooses the passes.
"""
