"""Redoes the tables and figures of the thesis. docs/reference/thesis.md shows the results."""
