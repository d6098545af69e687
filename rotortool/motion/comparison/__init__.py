"""A take against a reference, on arrays: pairs, fits, the offset of the clocks, and anchors."""
