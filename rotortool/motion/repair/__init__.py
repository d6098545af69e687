"""The rules of `check` and `repair` for poses. `pipeline.repair` runs them in order.

True motion can look like damage, so each rule has two halves. One finds what has the shape of the
damage. The other weighs what else that could be, and spares it, with a reason, where the data does
not settle it. Tests that speak of seconds apply only where the clock has a known unit.

- Frozen poses: `frozen`, with the evidence of `holds`.
- Marker swaps: `swaps`, from `jumps` and `labelings`; `real_turns` spares true motion.
- Spikes: `outliers`, from `spikes`, `edges` and `flicker`; `excursions` spares true motion.
- Gaps: `gaps`, with the curve of `filling` and the turns of `gap_spins`.
"""
