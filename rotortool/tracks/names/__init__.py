"""The searches for tracks by the names of their columns, one file for each kind.

`by_name` runs them in turn on one `Search`. Each yields proposals, and `by_name` takes or leaves
them.
"""
