"""Steps and rates of a take: from its poses to those, and back."""
