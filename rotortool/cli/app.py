"""The table of commands, and the typer application that is made from it."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import typer

from rotortool.cli import actions, flags

_ABOUT = """Normalize, repair, resample and check datasets of rotors, quaternions and poses.

Example: rotortool normalize --alg pga3 sample_data/motors.parquet out.parquet"""


class Spec(NamedTuple):
    """A command: what its help says, what it takes, and what it calls."""

    summary: str
    example: str
    detail: str
    parameters: Sequence[inspect.Parameter]
    action: Callable[..., int] = actions.transform


def _filter(*own: inspect.Parameter) -> list[inspect.Parameter]:
    """The parameters of a command that reads IN and writes OUT."""
    shared = [*flags.READING, *flags.WRITING, flags.SCHEDULER, *flags.RUNNING]
    return [flags.SOURCE, flags.TARGET, *own, *shared]


COMMANDS = {
    "normalize": Spec(
        "Put drifted rotors back on the rotor manifold.",
        "--alg pga3 sample_data/motors.parquet out.parquet",
        "A matrix becomes the nearest rotation. A rotor that is unit to rounding is left bit for "
        "bit, and positions are never touched.",
        _filter(),
    ),
    "repair": Spec(
        "Normalize, make signs continuous and fill gaps.",
        "sample_data/damaged_take.csv out.csv --despike --unfreeze --mark",
        "Gaps are filled from the motion on both sides. Longer gaps and the ends of a take stay "
        "missing. Spikes and frozen poses are always counted, and changed only if you ask.",
        _filter(flags.MAX_GAP, *flags.MENDING),
    ),
    "interpolate": Spec(
        "Resample at a rate, in equal steps, or at another file's times.",
        "sample_data/trajectory.tum out.tum --rate 100",
        "Other columns take the nearest row's value. Nothing is extrapolated, and rows inside a "
        "long dropout stay missing.",
        _filter(*flags.GRID, flags.MAX_GAP, flags.SHORTEST),
    ),
    "check": Spec(
        "Fail if rotors have drifted or are singular.",
        "sample_data/trajectory.tum --tol 1e-3 --fail-on missing,flips,time",
        "Writes no data. Exits with 1 if a file fails, and with 2 if one cannot be read.",
        [flags.SOURCES, *flags.GATE, *flags.READING, flags.SCHEDULER, *flags.RUNNING],
        actions.check,
    ),
    "diff": Spec(
        "Measure how far two files are apart, row by row.",
        "sample_data/damaged_take.csv sample_data/true_take.csv",
        "The layouts may differ, and R and -R are alike. Poses are compared in degrees and length.",
        [flags.FIRST, flags.SECOND, flags.DIFFERENCE, *flags.READING, *flags.RUNNING],
        actions.diff,
    ),
    "convert": Spec(
        "Change the layout, the format, or both.",
        "sample_data/trajectory.tum out.txt --to kitti",
        "A track that changes its layout is normalized on the way. Any other keeps its values.",
        _filter(flags.TO),
    ),
    "sqrt": Spec(
        "Take the principal square root: half of each motion.",
        "sample_data/motors.parquet out.parquet",
        "The input is normalized first.",
        _filter(flags.SHORTEST),
    ),
    "log": Spec(
        "Turn rotors into bivectors.",
        "sample_data/motors.parquet out.csv",
        "The principal logarithm of the normalized input.",
        _filter(flags.SHORTEST),
    ),
    "exp": Spec(
        "Turn bivectors into rotors.",
        "--alg sta sample_data/boosts.npy out.npy",
        "A bivector has the algebra's grade-2 columns.",
        _filter(),
    ),
    "pow": Spec(
        "Raise rotors to a power: R^t = exp(t log R).",
        "sample_data/motors.parquet out.parquet -t 0.25",
        "The input is normalized first.",
        _filter(*flags.EXPONENT, flags.SHORTEST),
    ),
    "split": Spec(
        "Split into two commuting simple parts, or factors.",
        "--alg sta sample_data/boosts.npy out.csv",
        "A bivector gives two parts and a rotor two factors, as the tracks plus and minus.",
        _filter(flags.SHORTEST),
    ),
    "algebras": Spec(
        "List the algebras, with their signatures and columns.",
        "pga3",
        "Any signature p,q,r with 2 to 5 dimensions may be given to --alg.",
        [flags.ALGEBRA],
        actions.algebras,
    ),
}


def build_app(only: str = "") -> typer.Typer:
    """The application. Building a command takes time, so if one is named the rest are left out."""
    app = typer.Typer(
        help=_ABOUT,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_function(lambda **_: None, [flags.VERSION]))
    for name in [only] if only in COMMANDS else COMMANDS:
        spec = COMMANDS[name]
        text = f"{spec.summary}\n\nExample: rotortool {name} {spec.example}\n\n{spec.detail}"
        app.command(name, help=text)(_function(actions.guarded(spec.action, name), spec.parameters))
    return app


def _function(function: Any, parameters: Sequence[inspect.Parameter]) -> Any:
    """Give a function of keywords the signature that typer reads its flags from."""
    function.__signature__ = inspect.Signature(parameters)
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function
