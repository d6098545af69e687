"""NumPy's archives of arrays, as a table with one row for each frame. Nothing is unpickled."""
