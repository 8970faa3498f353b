"""Converts between protobuf messages and the types of `yard` and `live`, and validates messages.

A function named `read_*` takes a valid message, and one named `write_*` makes a message. Messages count stacks and
tiers from 1 and give times; the types count from 0 and give intervals. `validation` finds a message's faults, and
`jsonio` reads and writes messages as JSON. What to do with a message is decided in `usecases`.
"""
