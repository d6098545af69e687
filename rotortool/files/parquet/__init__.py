"""Parquet: its reader, a writer that encodes all columns, and one that copies those that stay."""
