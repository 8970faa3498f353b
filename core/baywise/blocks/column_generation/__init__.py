"""Column generation for a group of bays: a lower bound on one criterion, and relaxed plans that come close to it.

It is a Dantzig-Wolfe decomposition of the relaxation in which a relocated container needs no position. The stacks are
then independent but for the limits on moves. Each stack that holds a requested container is a subproblem, and a column
is one schedule for the containers that leave it.

- `master` is the restricted master LP, which chooses a convex combination of columns for each stack.
- `pricing` finds a stack's column of least reduced cost, as a shortest path.
- `loop` alternates between the two, and computes the Lagrangian bound.
- `dive` rounds the master's solution to one column for each stack.

The objective is lexicographic. One criterion is minimised at a time, with a *cap* (an upper limit) on each earlier one.
"""
