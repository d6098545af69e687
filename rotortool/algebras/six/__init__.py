"""The maps in six dimensions, where X X̃ and B² are no longer Study numbers."""
