"""How a set of axes is spelled on the command line."""

from rotortool.flags import Rule

NAMED_AXES = {
    "ros": "FLU",
    "unity": "RUF",
    "unreal": "FRU",
    "opengl": "RUB",
    "y-up": "RUB",
    "z-up": "RFU",
    "opencv": "RDF",
    "ned": "FRD",
}
"""Where x, y and z point: right, left, up, down, forward or back."""


def letters(axes: str) -> str:
    """Return the three capital letters of some axes, given those or a name such as "ros"."""
    return NAMED_AXES.get(axes.lower(), axes.upper())


def _is_basis(axes: str) -> bool:
    """Whether some axes have one letter of each of the three pairs of opposite directions."""
    spelled = letters(axes)
    return len(spelled) == 3 and all({*line} & {*spelled} for line in ("RL", "UD", "FB"))


BASIS = Rule(
    lambda axes: isinstance(axes, str) and _is_basis(axes),
    "a basis: give one of R and L, one of U and D and one of F and B, for x, y and z, as in FLU; "
    f"or one of {', '.join(NAMED_AXES)}",
)
