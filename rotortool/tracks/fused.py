"""Find axes that are fused into a word, as in `Xa` and `qxb`, and show only beside their siblings.

`TablePreview` cuts the names at these letters before any search looks at their words.
"""

from collections.abc import Iterable

from rotortool.tracks import words

_SCALARS = "wosr"
"""The letters that stand for w after a `q`. Elsewhere only w does."""


def axes_in(names: Iterable[str]) -> dict[str, int]:
    """Return, for each name with a fused axis, the index of that letter."""
    spelled = {name.lower(): name for name in names if len(name) == len(name.lower())}
    found: dict[str, int] = {}
    for lower, name in spelled.items():
        for index in _hidden_axes(name, lower):
            before, after = lower[:index], lower[index + 1 :]
            trio = _siblings(before, lower[index], after)
            if all(sibling in spelled for sibling in trio):
                scalars = _SCALARS if before.endswith("q") else "w"
                kin = [*trio, *(before + scalar + after for scalar in scalars)]
                found |= {spelled[sibling]: index for sibling in kin if sibling in spelled}
    return found


def _hidden_axes(name: str, lower: str) -> Iterable[int]:
    """Yield the places of an x inside a longer word, and of the n of `PN` or `posn`.

    `lower` is the name in lower case, and a place is the index of a letter.
    """
    if "x" not in lower and "n" not in lower:
        return
    for word in words.parse(name).words:
        if word.text.endswith("n") and word.text[:-1] in words.POSITION:
            yield word.stop - 1
        elif len(word.text) > 1:
            yield from (word.start + i for i, letter in enumerate(word.text) if letter == "x")


def _siblings(before: str, first: str, after: str) -> list[str]:
    """Return the names with x, y and z, or with n, e and d, in the place of the `first` axis.

    `before` and `after` are the text on each side of that letter, which is `x` or `n`.
    """
    return [before + axis + after for axis in ("xyz" if first == "x" else "ned")]
