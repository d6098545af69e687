"""Parquet: its reader, a writer that encodes all columns, and one that copies unchanged ones.

A file is a series of row groups. A field, which is a column as the user sees it, is stored as one
or more leaves ("stored columns"): a struct has a leaf for each member. A chunk is the pages of one
leaf in one row group, and the footer says where each chunk lies.
"""
