"""A file as blocks of poses in time, and blocks back into the file."""
