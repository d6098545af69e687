"""What `interpolate` makes of a take: the new rows, with all their other cells."""
