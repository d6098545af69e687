"""Make a track of columns that are named as blades, and work out its algebra from those names.

Both the search by name and `--columns` come here.

A slot is a column, or one number within a column of packed cells, and is given by its index. A role
is what a slot means, such as `qw`. A track is the slots that hold one body's rotor or bivector. A
blade is named by its basis vectors, as `e12` is, and `s` is the scalar. The table's `preview`
serves only to name the file in errors.
"""

from collections.abc import Mapping

from rotortool.algebras.signature import NAMED, Signature
from rotortool.layouts.blades import Blades, is_odd, unordered
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track


def blade_track(
    preview: TablePreview, name: str, slots: Mapping[str, int], algebra: Signature | None
) -> Track:
    """Return the track of some blades, given the slot of each as it is spelled.

    Its algebra is the given one, or else the only named algebra that fits. A blade that is spelled
    in the other order, as `e13` for `e31`, gets the factor −1. `name` is the track's name. Without
    an `s`, the track is a bivector.
    """
    written = {unordered(blade): blade for blade in slots}
    if len(written) < len(slots):
        raise preview.error(f"one blade has two columns among {' '.join(slots)}")
    bivector = "s" not in slots
    candidates = [Blades(a, bivector=bivector) for a in ([algebra] if algebra else NAMED)]
    fitting = [c for c in candidates if set(map(unordered, c.roles)) == set(written)]
    if len(fitting) != 1:
        raise preview.error(_mismatch(list(slots), algebra, fitting))
    roles = {role: written[unordered(role)] for role in fitting[0].roles}
    factors = {role: -1.0 for role, blade in roles.items() if is_odd(role) != is_odd(blade)}
    return Track(name, fitting[0], {role: slots[b] for role, b in roles.items()}, factors=factors)


def _mismatch(found: list[str], algebra: Signature | None, fitting: list[Blades]) -> str:
    """Return the message for blades that fit no algebra, or several.

    `found` has the blades' names, `algebra` is `--alg`, and `fitting` has the layouts that fit.
    """
    have = f"the columns {' '.join(found)}"
    if fitting:
        flags = " or ".join(f"--alg {layout.signature.name}" for layout in fitting)
        return f"{have} fit several algebras: add {flags}"
    if algebra is None:
        return f"{have} fit no named algebra: add any that are lacking, or give --alg p,q,r"
    bivector = all(len(blade) == len("e12") for blade in found)
    needed = Blades(algebra, bivector=bivector).roles
    faults = {
        "lacking": [blade for blade in needed if unordered(blade) not in map(unordered, found)],
        "too many": [blade for blade in found if unordered(blade) not in map(unordered, needed)],
    }
    listed = "; ".join(f"{' '.join(names)} {what}" for what, names in faults.items() if names)
    return f"{have} do not fit {algebra.name} ({listed}): see `rotortool algebras`"
