"""What a user would write with polars: normalize each quaternion as a stream, checking nothing."""

import sys

import polars as pl

source, target = sys.argv[1:]
text = source.endswith(".csv")
frame = (pl.scan_csv if text else pl.scan_parquet)(source)
bodies = [name.removesuffix("qw") for name in frame.collect_schema() if name.endswith("qw")]
units = []
for body in bodies:
    x, y, z, w = parts = [pl.col(f"{body}q{axis}") for axis in "xyzw"]
    norm = (x * x + y * y + z * z + w * w).sqrt()
    units += [part / norm for part in parts]
frame = frame.with_columns(units)
(frame.sink_csv if text else frame.sink_parquet)(target)
