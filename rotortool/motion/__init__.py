"""Pure functions on trajectories: signs, repairs, smoothing, resampling and fits.

`rotortool.takes` calls them with arrays; nothing here knows of files or flags. Start at
`trajectory.py`. These words have one meaning throughout:

- A take is a recording, and a body is one tracked thing in it. A row is one instant of a body, and
  a sample is a row that has a pose.
- A stretch is a run of one body's rows with no cut in it (`cuts.py`).
- A step leads from one sample to the next. Ticks are times counted in typical steps.
- A dropout is a time in which a body was not seen, whether or not rows were written.
- An offset is one pose as seen from another, and a part is its angles or its lengths (`spaces.py`).
  The offset between rotors is a bivector, which holds half the angle.
- A bend is how far a sample departs from the even motion of its two neighbours.
"""
