"""The `resampler`: new times, and the poses at them."""
