"""Rules for markers: points with no rotation, each of which is judged by the others.

`takes/markers` calls them, and `pipeline.py` runs a repair. Their `points` are (markers, rows, 3),
in any unit, and NaN where a marker is not seen. `metre` is the number of those units in a metre,
and `ticks` are the rows' times in typical steps.
"""
