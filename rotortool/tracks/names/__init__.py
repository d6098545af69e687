"""The searches for tracks by the names of their columns, one file for each kind."""
