"""The smoother of `jitter`, its filter, and the choice of its cutoff."""

PART_ROWS = 8192
"""A long take gets a cutoff for each part of so many rows: it may stand still for minutes before it
moves. It is here so that those who cut a track in slices need not load SciPy."""
