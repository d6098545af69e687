"""A take's clock: finding the time column, reading it exactly, and writing it."""
