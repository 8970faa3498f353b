"""Reads the files that a terminal has, and writes the lists that it hands out.

`importer` makes a batch from a yard export, an appointment list and the terminal's settings:

1. `settings_file` reads the TOML settings into the models of `settings`.
2. `grids` reads text, a workbook or a web page as cells. `headers` finds the columns, and `tables` gives the rows.
3. `times` and `appointment_list` turn the appointment rows into requests.
4. `yard_export` turns the yard's rows into containers with positions, holds and needs, and `bays` stacks them.

Each step records its faults and warnings in one `Findings`, so a user sees many of them in one run. `exporter` writes a
result as appointment and crane lists. `messages` reads JSON files, and `instances` the benchmark files of the container
relocation literature.
"""
