"""Run a program as one fused, vectorized loop, compiled by numba and cached on disk.

`Runner` calls `kernel` once it has chosen this backend. numba is an optional extra, so it is
imported only by `load`.

A program is a list of arithmetic steps with no branch, which is run on every row. Its check is a
boolean for each row, false where the outputs are not to be trusted. A kernel is a program in a form
that can be called on arrays. `LANES` rows make one vector.
"""

import contextlib
import os
import sys
import tempfile
import threading
from collections.abc import Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from rotortool._version import __version__
from rotortool.array_types import Floats, Mask
from rotortool.errors import RotortoolError, import_extra
from rotortool.kernels.program import Program
from rotortool.kernels.vector_step import LANES, vector_step

# The last step backs up over rows that are done already, so there is no loop for a remainder.
_LOOP = f"""\
def loop(inputs, outputs, check):
    for start in range(0, len(check), {LANES}):
        step(inputs, outputs, check, min(start, len(check) - {LANES}))
"""

_kernels: dict[Program, "NumbaKernel"] = {}
_compiling = threading.Lock()


def load() -> ModuleType:
    """Import numba, or raise the error that names the extra to install."""
    return import_extra("numba", "fast", "the numba backend")


def is_enabled() -> bool:
    """Whether numba compiles at all, which it does not under NUMBA_DISABLE_JIT."""
    return not load().config.DISABLE_JIT


@cache
def is_available() -> bool:
    """Whether numba is installed and enabled. Asking imports it."""
    try:
        return is_enabled()
    except RotortoolError:
        return False


@cache
def _source(program: Program) -> str:
    """Return the source of the loop, headed by the version and the program as a docstring.

    The loop itself is the same for every program. The heading makes the text differ whenever the
    compiled code would, so its hash can name the entry in the cache.
    """
    return f'"""rotortool {__version__}, {program.inputs} inputs\n{program}\n"""\n{_LOOP}'


def cache_directory() -> Path:
    """Return ROTORTOOL_CACHE_DIR, or else our folder in the platform's place for caches."""
    if chosen := os.environ.get("ROTORTOOL_CACHE_DIR"):
        return Path(chosen)
    variable, default = {
        "win32": ("LOCALAPPDATA", "AppData/Local"),
        "darwin": ("XDG_CACHE_HOME", "Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", ".cache"))
    return Path(os.environ.get(variable) or Path.home() / default) / "rotortool"


def _source_path(program: Program) -> Path:
    """Return the path of the program's entry in the cache, named by the hash of its source."""
    import hashlib  # which loads OpenSSL, and is not needed with NumPy alone

    digest = hashlib.sha256(_source(program).encode()).hexdigest()
    return cache_directory() / f"kernel_{digest[:24]}.py"


def is_compiled(program: Program) -> bool:
    """Whether this process has compiled or loaded the program already."""
    return program in _kernels


def is_on_disk(program: Program) -> bool:
    """Whether the cache has an entry for the program, so that it need only be loaded."""
    try:
        return _source_path(program).exists()
    except (OSError, RuntimeError):  # RuntimeError: there is no home directory
        return False


def _compile(program: Program, path: Path | None) -> Any:
    """Return the program's compiled loop. With a `path`, it is cached, or loaded from the cache.

    numba files its cache under the path of a source file. The file itself is never run.
    """
    numba = load()
    scope: dict[str, Any] = {"__name__": __name__, "step": vector_step(program)}
    exec(compile(_source(program), str(path or "<kernel>"), "exec"), scope)
    array, columns = numba.types.Array, numba.types.UniTuple
    signature = numba.void(
        columns(array(numba.float64, 1, "A", readonly=True), program.inputs),
        numba.types.Tuple([array(numba.float64, 1, "A")] * len(program.outputs)),
        array(numba.boolean, 1, "C"),
    )
    jit = numba.njit(signature, nogil=True, error_model="numpy", cache=path is not None)
    return jit(scope["loop"]).get_overload(signature)


def _compile_with_cache(program: Program) -> Any:
    """Compile through the cache on disk. If that fails, delete the entry and raise."""
    path = _source_path(program)
    if not path.exists():
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
            draft.write(_source(program))
        os.replace(draft.name, path)
    try:
        return _compile(program, path)
    except Exception:
        for damaged in [path, *path.parent.glob(f"__pycache__/{path.stem}.*")]:
            damaged.unlink(missing_ok=True)
        raise


class NumbaKernel:
    """A program as a compiled loop, which is called as a `runner.Kernel`."""

    def __init__(self, program: Program) -> None:
        self._loop: Any = None
        # A cache that is unwritable or damaged, in whatever way, costs time and nothing else.
        with contextlib.suppress(Exception):
            self._loop = _compile_with_cache(program)
        self._loop = self._loop or _compile(program, None)

    def __call__(
        self, inputs: Sequence[Floats], outputs: Sequence[Floats], check: Mask, shared: bool
    ) -> None:
        """Fill the outputs and the check. Fewer rows than one vector holds are padded first.

        `inputs` and `outputs` are arrays (columns, rows), and `check` is (rows,). `shared` says
        that other threads run too, which makes no difference here.
        """
        given, results, rows = tuple(chain(*inputs)), tuple(chain(*outputs)), len(check)
        if rows >= LANES:
            self._loop(given, results, check)
        elif rows:
            padded, padded_check = np.empty((len(results), LANES)), np.empty(LANES, bool)
            self._loop(tuple(np.resize(x, LANES) for x in given), tuple(padded), padded_check)
            for result, padded_result in zip(
                [*results, check], [*padded, padded_check], strict=True
            ):
                result[:] = padded_result[:rows]


def kernel(program: Program) -> NumbaKernel:
    """Return the program's kernel. It is compiled once, however many threads ask for it."""
    if program not in _kernels:
        load()
        with _compiling:
            if program not in _kernels:
                _kernels[program] = NumbaKernel(program)
    return _kernels[program]
