"""The `mender`, and its rules for spikes, frozen poses, swaps and gaps."""
