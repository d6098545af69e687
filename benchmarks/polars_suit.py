"""What a user would write with polars: normalize each quaternion as a stream, checking nothing.

It takes a file and its output, or a folder of files and the folder for their outputs.
"""

import os
import sys

import polars as pl


def normalize(source: str, target: str) -> None:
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


source, target = sys.argv[1:]
if os.path.isdir(source):
    os.mkdir(target)
    for name in sorted(os.listdir(source)):
        normalize(os.path.join(source, name), os.path.join(target, name))
else:
    normalize(source, target)
