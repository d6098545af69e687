"""Fuzz one parser: `python -m fuzz TARGET FOLDER [libFuzzer's flags]`. It needs atheris.

An input must give a result or a RotortoolError. One that gives anything else is kept in
FOLDER/finds, once for each place in the code, and the run goes on. So is one that takes over 20
seconds of CPU time. Too much memory ends the run, and that input is kept there too.
"""

import importlib
import pkgutil
import signal
import sys
import tempfile
import traceback
import zlib
from pathlib import Path

import atheris


def load(*packages: str) -> None:
    for package in (importlib.import_module(f"rotortool.{name}") for name in packages):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if module.name.endswith(("numba_backend", "vector_step", "plot")):
                continue
            importlib.import_module(module.name)


load("kernels", "algebras", "report", "motion")  # first, so that the arithmetic is not slowed
with atheris.instrument_imports(include=["rotortool"]):
    load("files", "tracks", "clocks")

from fuzz import seeds  # noqa: E402
from rotortool import RotortoolError, commands  # noqa: E402
from rotortool.commands.chain import Chain  # noqa: E402
from rotortool.jobs.running import run_file  # noqa: E402
from rotortool.takes.saving import Input  # noqa: E402

# Under atheris the process grows by up to 100 kB with each input, whatever that is. A run
# that so reaches the limit goes on from its corpus when it is started again.
LIMITS = ["-rss_limit_mb=6000", "-malloc_limit_mb=1000", "-timeout=1200", "-max_len=4096"]
CPU_SECONDS = 20
MAPS = [("normalize", {}), ("convert", {"to": "matrix"}), ("normalize", {"on_singular": "drop"})]
MOTION = [("interpolate", {"steps": 2}), ("repair", {"despike": True})]
LINES = [("normalize", {"on_bad_line": "keep"}), ("repair", {"on_bad_line": "drop", "mark": True})]
TIMES = [("interpolate", {"steps": 3}), ("convert", {"to": "tum"}), ("check", {"fail_on": "time"})]


class TooSlow(BaseException):
    """An input has used up its CPU time. No handler of the package takes this for a bad file."""


def give_up(*_: object) -> None:
    raise TooSlow


def with_rotations(columns: bytes) -> bytes:
    names, *rows = columns.split(b"\n")
    return b"\n".join([names + b",qw,qx,qy,qz", *(row + b",0.6,0.8,0,0" for row in rows), b""])


def with_true_tail(data: bytes) -> bytes:
    """A Parquet file from its pages and its footer, which a marker keeps apart."""
    pages, _, footer = data.rpartition(seeds.FOOTER)
    return pages + footer + len(footer).to_bytes(4, "little") + b"PAR1"


def as_array_file(data: bytes) -> bytes:
    return seeds.zipped(data) if data.startswith(seeds.MEMBER) else data


TARGETS = {
    "text": (seeds.text, bytes, MAPS + MOTION + LINES),
    "clocks": (seeds.clocks, with_rotations, TIMES),
    "bvh": (seeds.bvh, bytes, MAPS[:1] + MOTION),
    "bags": (seeds.bags, bytes, MAPS[:1] + MOTION[1:]),
    "json": (seeds.json_texts, bytes, [(n, {**o, "in_format": "json"}) for n, o in MAPS + MOTION]),
    "arrays": (seeds.arrays, as_array_file, MAPS + MOTION),
    "parquet": (seeds.parquet, with_true_tail, [*MAPS, ("repair", {"mark": True})]),
    "markers": (seeds.markers, bytes, [*MOTION, ("repair", {"all": True}), ("smooth", {})]),
}
"""For each: its seeds, the file that it makes of an input, and the calls that it chooses from."""


def main(target: str, folder: str, *flags: str) -> None:
    first_inputs, as_file, calls = TARGETS[target]
    corpus, finds = Path(folder, target), Path(folder, "finds")
    for place in (corpus, finds):
        place.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(first_inputs()):
        (corpus / f"seed-{number}").write_bytes(seed)
    source, output = (Path(tempfile.mkdtemp(), name) for name in ("in", "out"))

    def attempt(data: bytes) -> None:
        name, options = calls[zlib.crc32(data) % len(calls)]
        source.write_bytes(as_file(data))
        command = commands.named(name)(threads=1, backend="numpy", **options)
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
        try:
            run_file(Chain([command]), Input(str(source)), str(output)).as_dict()
        except RotortoolError:
            pass
        except (Exception, TooSlow) as error:
            own = [
                f for f in traceback.extract_tb(error.__traceback__) if "rotortool" in f.filename
            ]
            find = (
                finds
                / f"{target}-{Path(own[-1].filename).stem}-{own[-1].name}-{type(error).__name__}"
            )
            if not find.exists() or find.stat().st_size > source.stat().st_size:
                find.write_bytes(source.read_bytes())
                find.with_suffix(".txt").write_text(f"{name} {options}\n{traceback.format_exc()}")
        signal.setitimer(signal.ITIMER_PROF, 0)
        output.unlink(missing_ok=True)

    signal.signal(signal.SIGPROF, give_up)
    limits = LIMITS + ["-max_len=16384"] * (target == "bags")  # a bag's header alone has 4096 bytes
    atheris.Setup(["fuzz", *limits, f"-artifact_prefix={finds}/", *flags, str(corpus)], attempt)
    atheris.Fuzz()


main(*sys.argv[1:])
