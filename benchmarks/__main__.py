"""Every benchmark in turn: `python -m benchmarks`. It needs the extra "bench"."""

import subprocess
import sys

# A process for each, so that no library or memory of one is there while the next is timed.
NAMES = """datasets suit commands frames bvh bags page drift kernels
    gaps swaps markers smoothing accuracy six"""
for name in NAMES.split():
    print(f"## {name}\n", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
