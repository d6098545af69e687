"""Which columns are a rotor, in which layout, and which are its position."""
