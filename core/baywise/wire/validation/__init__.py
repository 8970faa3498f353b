"""Checks messages before anything is planned or stored.

A function named `*_faults` yields a `Fault` for everything that is wrong with one part of a message, each with the path
of its field. Callers chain these and pass them to `refuse`, so that a sender learns of all faults in one answer.
"""
