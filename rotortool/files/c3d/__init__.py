"""C3D, the file of optical motion capture. It is read as a table, and patched in a copy."""
