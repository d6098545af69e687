"""A take's clock: finding the time column, reading it exactly, and writing it.

`timed.TimedTable` is the way in. It asks `time_search` which column to use, and `clock_kinds` for
the `Clock` that reads that column as ticks and writes ticks as cells.

A slot is a place for one number in each row: a column, or one part of a packed column. A preview
has a table's names and the numbers of its first rows, and the head is its first batch.
"""
