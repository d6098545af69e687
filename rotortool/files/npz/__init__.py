"""NumPy's archives of arrays, as a table with one row for each frame. Nothing is unpickled.

A member is one file in the archive. It is "moving" if its first axis is the frames.
"""
