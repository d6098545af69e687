"""A take against a reference, on arrays: pairs, fits, the offset of the clocks, and anchors.

`takes/comparison` calls these for `diff`, `align` and `anchor`. "Ours" is always the take, and
"theirs" the reference. Trajectory drift is the take's growing error against it. An alignment has a
World, which changes the frame of the world, and a Mount, which changes that of the body.
"""
