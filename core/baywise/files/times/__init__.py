"""Turns the dates and times of an appointment list into instants.

One cell can be ambiguous: 03/04 is in March or in April, and 07:00-08:00 is a slot or a time with its offset from
UTC. So a cell is first parsed into all its readings, and the rest of the list and the settings then narrow those down.
A cell that is still ambiguous is a fault, which names the setting that would decide it.

1. `column` chooses the column that holds the preferred time.
2. `written` parses one cell into all its readings.
3. `requests` chooses one reading for each cell of the list, with the help of `slot_or_offset`.
4. `planned_day` turns wall-clock times into instants, also in a night shift and when the clocks change.
"""
