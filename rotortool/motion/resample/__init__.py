"""Resampling, for `interpolate`: `timetable` gives the new times, and `paths` the poses at them.

`grids` has the ways to ask for new times, and `curves` the ways to pass between samples.
"""
