"""A reader and a writer for each file format, and the spill. Nothing here knows about rotors.

`tables.py` opens a file, `base.py` says what all readers and writers do, and `batch.py` holds the
rows that pass between them.
"""
