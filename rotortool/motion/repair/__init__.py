"""The rules for spikes, frozen poses, swaps and gaps. `steps.repair` runs them in order."""
