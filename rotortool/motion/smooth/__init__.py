"""The smoother of `jitter`, its filter, and the choice of its cutoff."""
