"""The Python interface to takes: `read`, `Take` with its tracks, and `process`."""
