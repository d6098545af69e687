"""A take beside its reference, or moved as a whole: `diff`, `align` and `anchor`."""
