"""A take is the rows of one file on their way through a command. This package moves them along.

It turns rows into arrays of poses, hands those to the rules of `motion`, and puts the results back
into rows. The commands are its callers.

Three files define most of its words. `table` says what the columns mean (slot, role, track, group,
body). `block` puts like tracks together (block, product). `part` gives held rows to a rule (part,
segment, slice, core).
"""
