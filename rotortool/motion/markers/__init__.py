"""Rules for markers, which judge each by the others.

Their `points` are (markers, rows, 3), in any unit, and NaN where a marker is not seen.
"""
