"""The CP-SAT model of one bay. Importing its modules loads OR-Tools.

A container's day is a sequence of stays, each in one position, and the Booleans say how and when each stay ends
(`stays`). A stay in limbo has no position and blocks nothing, which makes the model a relaxation. `timing` orders the
moves and keeps the limits, `room` adds cuts, `positions` places the containers, and `crane` and `objective` price the
result. `relaxation` puts these parts together.
"""
