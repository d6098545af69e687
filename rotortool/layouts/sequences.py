"""The names of Euler conventions. `--help` checks them without loading NumPy."""

import re


def is_sequence(text: str) -> bool:
    """Whether a text is one of the 24 Euler conventions: `ZYX` is intrinsic, `xyz` extrinsic."""
    return bool(re.fullmatch(r"(?!.*(.)\1)(?:[XYZ]{3}|[xyz]{3})", text))
