"""Rows from a slow producer come out as they arrive, and as they would from the whole file."""

import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from tests.support import POSE, poses

ROWS = [
    f"{i / 10:.1f}," + ",".join(np.char.mod("%.6f", row)) + "\n"
    for i, row in enumerate(poses(40, drift=1e-3))
]
HEADER = f"time,{POSE}\n"
ENDINGS = {
    "a_whole_row": [],
    "a_row_that_is_cut_off": [ROWS[0][:-4]],
    "empty_rows": [",,,,,,,\n"] * 2,
    "a_footer": ["end of log\n", "saved by the logger\n"],
}


@pytest.mark.parametrize("ending", ENDINGS.values(), ids=ENDINGS)
def test_rows_come_out_before_the_input_ends(run, ending):
    words = [
        sys.executable,
        "-m",
        "rotortool",
        "normalize",
        "-",
        "--report",
        "live.json",
        "--quiet",
    ]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(words, bufsize=0, **pipes) as process:
        early = []
        listener = threading.Thread(target=lambda: early.append(process.stdout.read(50)))
        listener.start()
        sent = [HEADER]
        process.stdin.write(HEADER.encode())
        while listener.is_alive() and len(sent) < 2000:
            sent.append(ROWS[len(sent) % len(ROWS)])
            process.stdin.write(sent[-1].encode())
            listener.join(0.02)
        assert early, "nothing came while the input was open"
        for line in (ROWS[1], *ending):
            time.sleep(0.15)  # so that each line is a block of its own
            process.stdin.write(line.encode())
            sent.append(line)
        rest, _ = process.communicate()
    whole = run("normalize -", "".join(sent), report=True)
    assert early[0] + rest == whole.data
    with open("live.json") as live:
        assert f'"rows": {whole.report["rows"]},' in live.read()
