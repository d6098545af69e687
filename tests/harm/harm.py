"""What counts as harm to a true motion, and the commands that must do none.

`python -m tests.harm.harm FIRST COUNT [COMMAND]` prints each harm to the takes of those seeds.
"""

import sys
from dataclasses import replace

import numpy as np

from rotortool.motion.repair.pipeline import Rules, repair
from rotortool.motion.smooth.jitter import smooth
from tests.harm.motions import true_take
from tests.motion.takes import TEN, degrees_apart, trajectory_of

FLOORS = {"degrees": 2.0, "metres": 0.005}
ALL = Rules(TEN, despike=True, unfreeze=True, unswap=True)


def in_seconds(poses, times):
    """The trajectory of one body whose times are known to be seconds."""
    return replace(trajectory_of(poses, times), second=1.0)


COMMANDS = {
    "repair": lambda trajectory: repair(trajectory, ALL).poses,
    "smooth": lambda trajectory: smooth(trajectory, TEN).poses,
}


def errors(poses, truth):
    """The degrees and the metres by which each row is off the truth."""
    distances = np.linalg.norm(poses.positions - truth.positions, axis=1)
    return degrees_apart(poses.rotors, truth.rotors), distances


def harm(before, after, truth):
    """What got worse, in words, or None.

    It is harm to blank a pose, to leave a row further from the truth than both a floor and 2.5
    times the input's worst noise, or to raise the rms error. A gap may be left open.
    """
    had, has = (np.isfinite(np.hstack(poses)).all(axis=1) for poses in (before, after))
    if blanked := np.count_nonzero(had & ~has):
        return f"{blanked} poses are blanked"
    pairs = zip(FLOORS.items(), errors(before, truth), errors(after, truth), strict=True)
    for (unit, floor), old, new in pairs:
        if np.nanmax(new) > (limit := max(floor, 2.5 * np.nanmax(old))):
            worst = f"{np.nanmax(new):.3g} {unit} off at row {np.nanargmax(new)}"
            return f"{(new > limit).sum()} rows are up to {worst} (limit {limit:.3g})"
        old_rms, new_rms = (np.sqrt(np.nanmean(x**2)) for x in (old, new))
        if new_rms > max(floor / 4, 1.05 * old_rms):
            return f"the rms error grows to {new_rms:.3g} {unit}"
    return None


def changed_rows(before, after):
    """The rows whose numbers differ."""
    a, b = np.hstack(before), np.hstack(after)
    return np.flatnonzero(((a != b) & ~(np.isnan(a) & np.isnan(b))).any(axis=1)).tolist()


def harm_to(take, command):
    """The harm that a command does to a take. A second repair must also change nothing."""
    after = COMMANDS[command](in_seconds(take.poses, take.times))
    found = harm(take.poses, after, take.truth)
    if command == "repair" and not found and changed_rows(take.poses, after):
        again = changed_rows(after, COMMANDS[command](in_seconds(after, take.times)))
        return f"a second repair changes rows {again}" if again else None
    return found


def harms(seeds, commands):
    """Yield the seed, and a line that describes the harm, for each take that a command harms."""
    for seed in seeds:
        take = true_take(seed)
        for command in commands:
            if found := harm_to(take, command):
                yield seed, f"{command} {take.kind} {seed}: {found}"


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    found = list(harms(range(first, first + count), sys.argv[3:] or COMMANDS))
    seeds, lines = {seed for seed, _ in found}, [line for _, line in found]
    print(*sorted(lines), f"{len(seeds)} of {count} takes are harmed", sep="\n")
