"""Find which columns of a table are a rotor, in which layout, and which are its position.

`finding.find_tracks` is the way in. It works on a `TablePreview`, which has the table's names and
the numbers of its first rows, and returns `Track`s.

A slot is a place for one number in each row: a column, or one part of a packed column. A role is
what a slot means in a layout, such as `qw`. A reading is one way to give some slots their roles. A
family is a set of slots whose names differ in one component, as `hand_x` and `hand_y` do.
"""
