"""Smoothing, for `smooth`. Start at `jitter.py`, which puts the other files together.

`signals` prepares the samples, `cutoff` chooses the cutoff, and `lowpass` is the filter. `breaks`,
`fast_events` and `spin` keep it from harming jumps, blows and wheels.
"""

PART_ROWS = 8192
"""A long take gets a cutoff for each part of so many rows: it may stand still for minutes before it
moves. It is here so that those who cut a track in slices need not load SciPy."""
