"""Pure functions on trajectories: signs, repairs, smoothing, resampling and fits."""
