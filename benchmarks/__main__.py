"""Every benchmark in turn: `python -m benchmarks`. It needs the extra "bench"."""

import subprocess
import sys

# A process for each, so that no library or memory of one is there while the next is timed.
NAMES = "datasets suit frames commands bvh kernels gaps swaps markers smoothing drift accuracy six"
for name in NAMES.split():
    print(f"## {name}\n", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
