"""Mergeable summaries, the report that holds them, and its pictures."""
