"""Resampling: `timetable` gives the new times, and `paths` the poses at those times."""
