"""A seeded generator of true motions: takes with no damage that look as if they had some.

Each kind is a function of a `Draw`, `d`, and gives the times, rotations and positions of its truth.
The take is that, with the noise and the rounding of a sensor or with none. Only SciPy builds them.
A new kind, or a draw in another order, changes the takes that the seeds give.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from rotortool.motion.poses import Poses
from tests.motion.takes import rotors_of

KINDS = {}


class Motion(NamedTuple):
    """The truth of a take, with an entry for each row."""

    times: np.ndarray  # in seconds
    rotations: Rotation
    positions: np.ndarray  # in metres
    lost: slice = slice(0)  # rows that the sensor did not see


class TrueTake(NamedTuple):
    """A take as a sensor would have logged it, `poses`, beside its `truth`."""

    kind: str
    times: np.ndarray
    poses: Poses
    truth: Poses


class Draw:
    """Random numbers, and the pieces of which motions are made, on a clock of `n` rows."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.rate = self.pick(30, 50, 60, 100, 120, 200)
        self.n = self.whole(250, 700)
        self.rows = np.arange(self.n)
        self.t = self.rows / self.rate

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def real(self, low, high, size=None):
        return self.rng.uniform(low, high, size)

    def whole(self, low, high, size=None):
        """Whole numbers from `low` to `high`, both included."""
        return self.rng.integers(low, high + 1, size)

    def axis(self):
        axis = self.rng.normal(size=3)
        return axis / np.linalg.norm(axis)

    def moment(self):
        """A row in the middle three fifths of the take."""
        return self.whole(self.n // 5, 4 * self.n // 5)

    def waves(self, times, size):
        """Slow swings on three axes."""
        hertz, phases = self.real(0.1, 0.7, (2, 1, 3)), self.real(0, 7, (2, 1, 3))
        return size * np.sin(2 * np.pi * hertz * times[:, None] + phases).mean(axis=0)

    def sway(self, times=None, degrees=None, metres=None):
        """A hand-held body, as it is at these times, on the draw's own clock."""
        times = self.t if times is None else times
        turns = self.waves(times, self.real(5, 40) if degrees is None else degrees)
        path = self.waves(times, self.real(0.02, 0.4) if metres is None else metres)
        rotations = self.attitude() * Rotation.from_rotvec(turns, degrees=True)
        return Motion(self.t[: len(times)], rotations, path + self.real(-1, 1, 3))

    def still(self):
        return self.sway(degrees=0, metres=0)

    def attitude(self):
        return Rotation.from_quat(self.rng.normal(size=4))

    def parts(self, shortest, longest):
        """For each row, the number of its part of the take, and how many rows into that it is."""
        starts = np.append(0, np.cumsum(self.whole(shortest, longest, self.n)))
        numbers = starts.searchsorted(self.rows, side="right") - 1
        return numbers, self.rows - starts[numbers]

    def moved(self, motion, degrees=0.0, metres=0.0):
        """A motion, turned about one axis of the body and shifted along one of the world."""
        degrees, metres = (np.broadcast_to(x, len(motion.times)) for x in (degrees, metres))
        return motion._replace(
            rotations=motion.rotations * about(self.axis(), degrees),
            positions=motion.positions + np.outer(metres, self.axis()),
        )


def about(axis, degrees):
    """The rotations about one axis by each of some angles."""
    return Rotation.from_rotvec(np.outer(degrees, axis), degrees=True)


def eased(fractions):
    """Rise smoothly from 0 to 1 as the fractions do, and stay level outside that range."""
    return (1 - np.cos(np.pi * np.clip(fractions, 0, 1))) / 2


def kind(noise):
    """Register a kind. `noise` is the share of its takes that a noisy sensor has measured."""

    def register(function):
        KINDS[function.__name__] = function, noise
        return function

    return register


def true_take(seed):
    """The take of a seed. Consecutive seeds go through all kinds."""
    name = list(KINDS)[seed % len(KINDS)]
    (function, share), d = KINDS[name], Draw(seed)
    times, rotations, positions, lost = function(d)
    truth = Poses(rotors_of(rotations.as_quat()), positions)
    if d.real(0, 1) < share:
        jitter = d.rng.normal(0, d.pick(0.02, 0.1, 0.3), positions.shape)
        rotations = rotations * Rotation.from_rotvec(jitter, degrees=True)
        positions = positions + d.rng.normal(0, d.pick(1e-4, 3e-4, 1e-3), positions.shape)
    decimals = d.pick(4, 6, 6, 9)
    rotors, positions = rotors_of(rotations.as_quat()).round(decimals), positions.round(decimals)
    rotors /= np.linalg.norm(rotors, axis=1, keepdims=True)
    rotors[lost] = positions[lost] = np.nan
    columns = d.pick(3, 3, 3, 0)
    poses = (
        x._replace(positions=x.positions[:, :columns]) for x in (Poses(rotors, positions), truth)
    )
    return TrueTake(name, times.round(6), *poses)


# Rests and holds


@kind(noise=0)
def padded_clip(d):
    return d.sway(d.t.clip(d.pick(0, d.t[d.whole(4, 60)]), d.t[-d.whole(4, 120)]))


@kind(noise=0.3)
def robot_pauses(d):
    moving = d.parts(4, 60)[0] % 2 == 0
    ramp = d.whole(1, 6)
    return d.sway(np.cumsum(np.convolve(moving, np.ones(ramp) / ramp, "same")) / d.rate)


@kind(noise=0.3)
def soft_halt(d):
    return d.sway(d.real(0.5, 2) * eased(d.rows / d.moment()))


@kind(noise=0.3)
def hinge_at_its_stop(d):
    swing = d.real(30, 90) * (np.sin(d.real(2, 8) * d.t + d.real(0, 7)) + d.real(-0.4, 0.6))
    return d.moved(d.still(), swing.clip(0, d.pick(np.inf, 25)))


@kind(noise=0)
def noisy_encoder_at_its_stop(d):
    swing = d.real(30, 90) * np.sin(d.real(2, 8) * d.t) + d.rng.normal(0, 0.1, d.n)
    return d.moved(d.still(), swing.clip(0))


@kind(noise=0.3)
def drawer(d):
    return d.moved(d.still(), metres=(0.4 * np.sin(d.real(1, 4) * d.t)).clip(0, 0.3))


@kind(noise=0)
def keyframes(d):
    numbers, rows = d.parts(5, 40)
    keys = np.repeat(d.real(-1, 1, (d.n, 2)), d.whole(1, 2, d.n), axis=0)
    fractions = rows / np.bincount(numbers)[numbers]
    fractions = d.pick(fractions, eased(fractions))[:, None]
    values = keys[numbers] + fractions * (keys[numbers + 1] - keys[numbers])
    return d.moved(d.still(), 70 * values[:, 0], 0.3 * values[:, 1])


@kind(noise=0)
def animation_on_twos(d):
    held = d.whole(2, 4)
    return d.sway(d.t[d.rows // held * held], degrees=60)


@kind(noise=0)
def slowly_renewed_sensor(d):
    _, rows = d.parts(*d.pick((5, 5), (10, 10), (4, 12), (25, 25)))
    return d.moved(d.still(), d.real(30, 90) * np.sin(d.real(2, 7) * d.t[d.rows - rows]))


@kind(noise=0)
def stepped_command(d):
    numbers, _ = d.parts(d.pick(3, 20), 90)
    levels = d.rng.choice([-90, -60, 20, 45, 60, 90, 120], d.n) * (d.rows % 2)
    return d.moved(d.still(), levels[numbers], d.pick(0, 0.002) * levels[numbers])


@kind(noise=0)
def gimbal_steps_on_a_moving_base(d):
    return d.moved(d.sway(degrees=0), d.real(50, 120) * (d.parts(20, 90)[0] % 3 == 1))


@kind(noise=0)
def stalled_logger(d):
    rows = np.sort(np.append(d.rows, [d.moment()] * d.whole(4, 200)))
    motion = d.sway()
    return Motion(*(x[rows] for x in motion[:3]))


@kind(noise=0)
def coarse_encoder(d):
    unit = d.pick(0.088, 0.35, 1.0)
    return d.moved(d.still(), np.rint(d.real(3, 30) * np.sin(d.real(0.5, 3) * d.t) / unit) * unit)


# Episodes and cuts


def _episodes(d, restart):
    """A robot that reaches out, and is put back at once; its clock may `restart` each time."""
    numbers, rows = d.parts(50, 130)
    reach = eased(rows / np.bincount(numbers)[numbers])
    degrees = d.real(60, 110, d.n) * d.pick(1, (-1) ** d.rows)
    motion = d.moved(d.still(), reach * degrees[numbers], reach * d.real(0.1, 0.5))
    return motion._replace(times=rows / d.rate if restart else d.t)


@kind(noise=0.5)
def episodes(d):
    return _episodes(d, restart=True)


@kind(noise=0.5)
def episodes_on_one_clock(d):
    return _episodes(d, restart=False)


@kind(noise=0.5)
def trials_at_other_headings(d):
    numbers, rows = d.parts(50, 130)
    motion = d.moved(d.sway(degrees=8), (d.real(-120, 120, d.n) * (d.rows % 2))[numbers])
    return Motion(
        rows / d.rate, motion.rotations, motion.positions + d.real(-1, 1, (d.n, 3))[numbers]
    )


@kind(noise=0.5)
def teleport(d):
    after = d.rows >= d.moment()
    return d.moved(d.sway(), d.pick(0, 30, 90, 170) * after, d.real(1, 8) * after)


@kind(noise=0)
def shots_of_a_film(d):
    shots, numbers = [d.sway() for _ in range(3)], d.parts(40, 120)[0] % 3
    quaternions = np.stack([shot.rotations.as_quat() for shot in shots])[numbers, d.rows]
    positions = np.stack([5 * shot.positions for shot in shots])[numbers, d.rows]
    return Motion(d.t, Rotation.from_quat(quaternions), positions)


@kind(noise=1)
def loop_closures(d):
    count = d.parts(100, 300)[0]
    return d.moved(d.sway(), d.real(1, 15) * count, d.real(0.05, 0.6) * count)


@kind(noise=1)
def heading_correction(d):
    return d.moved(d.sway(), d.real(5, 60) * (d.rows >= d.moment()))


@kind(noise=0.7)
def recording_paused(d):
    times = d.t + d.real(1, 20) * d.parts(60, 200)[0]
    return d.sway(times, degrees=90)._replace(times=times)


@kind(noise=0.5)
def indexing_table(d):
    numbers, rows = d.parts(30, 60)
    return d.moved(d.still(), d.pick(60, 90, 120) * (numbers + eased((rows + 1) / d.whole(1, 8))))


# Blows and quick gestures


def _since(d):
    """For each row, how many rows it lies after one random moment; negative before it."""
    return (d.rows - d.moment()).astype(float)


@kind(noise=1)
def blow(d):
    since = _since(d)
    fading = np.exp(-since.clip(0) / d.real(1.2, 6)) * (since >= 0)
    return d.moved(d.sway(degrees=8), d.real(6, 25) * fading, d.real(0.005, 0.04) * fading)


@kind(noise=1)
def ringing(d):
    since = _since(d).clip(0)
    ring = np.exp(-since / d.real(3, 15)) * np.sin(2 * np.pi * since / d.real(3, 12))
    return d.moved(d.sway(degrees=8), d.real(6, 25) * ring, d.real(0.005, 0.03) * ring)


@kind(noise=1)
def gesture(d):
    bump = eased(1 - np.abs(_since(d)) / max(d.real(0.04, 0.2) * d.rate, 2))
    return d.moved(d.sway(degrees=8), d.real(10, 50) * bump, d.pick(0, 0.05) * bump)


@kind(noise=1)
def saccades(d):
    numbers, rows = d.parts(25, 90)
    aims = d.real(-50, 50, d.n)
    aim = aims[numbers] + (aims[numbers + 1] - aims[numbers]) * eased(rows / d.whole(3, 8))
    return d.moved(d.sway(degrees=3, metres=0.01), aim)


@kind(noise=1)
def bouncing_ball(d):
    flights = d.real(0.5, 0.9) * d.real(0.5, 0.8) ** np.arange(30)
    landings = np.append(0, np.cumsum(flights))
    times = (d.t - d.t[d.whole(0, 80)] + flights[0] / 2).clip(flights[0] / 2, landings[-1] - 1e-9)
    bounce = landings.searchsorted(times) - 1
    aloft = times - landings[bounce]
    spin = np.interp(times, landings, np.append(0, np.cumsum(d.real(-300, 300, 30) * flights)))
    return d.moved(d.still(), spin, 4.9 * aloft * (flights[bounce] - aloft))


@kind(noise=1)
def footfalls(d):
    phase = d.t * d.real(0.8, 1.4) % 1
    swing = eased(phase / 0.4)
    pitch = d.real(20, 60) * np.sin(2 * np.pi * swing)
    return d.moved(d.still(), pitch, 1.2 * (np.cumsum(np.diff(phase, prepend=0) < 0) + swing))


@kind(noise=1)
def tremor(d):
    burst = eased(3 - np.abs(_since(d)) / 15) * np.sin(2 * np.pi * d.rows / d.real(5, 14))
    return d.moved(d.sway(degrees=8), d.real(2, 10) * burst, d.real(0, 0.01) * burst)


@kind(noise=1)
def collision(d):
    since = _since(d) / d.rate
    path = np.where(since < 0, since, -d.real(0, 0.8) * since)
    return d.moved(d.still(), d.real(0, 400) * since.clip(0), d.real(0.5, 4) * path)


# Spins


def _spin(d):
    degrees = np.cumsum(d.real(8, 50) * np.linspace(1, d.real(0.8, 1.2), d.n))
    return d.moved(d.sway(degrees=d.pick(0, 3)), degrees)


@kind(noise=0.7)
def wheel(d):
    return _spin(d)


@kind(noise=0.7)
def spin_with_a_gap(d):
    start = d.moment()
    motion, times = _spin(d), d.rows / 200
    lost = slice(start, start + d.whole(3, 10))
    return motion._replace(times=times, positions=np.outer(times, d.axis()), lost=lost)


@kind(noise=0.7)
def spinning_top(d):
    tilted = about([1, 0, 0], [d.real(5, 40)]) * about([0, 0, 1], d.real(10, 60) * d.rows)
    return d.sway()._replace(rotations=about([0, 0, 1], d.real(0.5, 4) * d.rows) * tilted)


@kind(noise=0.7)
def somersault(d):
    turn = eased(_since(d) / (d.real(0.4, 0.8) * d.rate))
    return d.moved(d.sway(), d.pick(180, 360, 720) * turn, np.sin(np.pi * turn))


@kind(noise=1)
def turned_over_out_of_sight(d):
    first, rows = d.whole(30, 60), round(d.real(0.6, 0.8) * d.rate)
    back = first + rows + 25
    turn = eased((d.rows - first) / rows) - eased((d.rows - back) / rows)
    lost = np.isin(d.rows, np.r_[first : first + rows, back : back + rows])
    return d.moved(d.sway(degrees=3), d.real(90, 180) * turn)._replace(lost=lost)


# Slow logs and uneven clocks


@kind(noise=0.7)
def slow_rover(d):
    numbers, _ = d.parts(d.pick(2, 8), 40)
    headings = about([0, 0, 1], d.rng.choice([0, 0, 90, 180, -90], d.n)[numbers])
    step = d.pick(0.5, 1, 2)
    return Motion(step * d.rows, headings, np.cumsum(headings.apply([0.5 * step, 0, 0]), axis=0))


@kind(noise=1)
def time_lapse(d):
    numbers, _ = d.parts(1, 50)
    aside = d.real(10, 120, d.n)[numbers] * (numbers % 2)
    return d.moved(d.still(), aside)._replace(times=d.pick(2.0, 10.0, 60.0) * d.rows)


@kind(noise=1)
def photographs(d):
    rows = np.arange(d.whole(40, 120))
    close = np.convolve(d.real(0, 1, len(rows)) < 0.05, np.ones(d.whole(1, 3)), "same") > 0
    around = about([0, 0, 1], 360 * rows / len(rows) + d.rng.normal(0, 0.5, len(rows)))
    places = around.apply(np.outer(np.where(close, d.real(1, 2), 3), [1, 0, 0.4]))
    return Motion(1.0 * rows, around * about([0, 1, 0], d.real(5, 30) * close), places)


@kind(noise=1)
def uneven_clock(d):
    times = np.cumsum(d.rng.choice([0.3, 1, 1, 1, 2, 4], d.n)) / d.rate
    return d.sway(times)._replace(times=times)


@kind(noise=1)
def stamps_in_bursts(d):
    size = d.whole(2, 5)
    return d.sway()._replace(times=d.t[d.rows // size * size] + 1e-4 * (d.rows % size))


@kind(noise=1)
def hand_held(d):
    return d.sway()
