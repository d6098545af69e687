"""Signatures, products, Study numbers and the maps between rotors and bivectors.

`api.py` is the library's front, and `measured.py` that of the commands. Both run the operations of
`operations.py` through `engine.py`. These words are used throughout:

A *form* is one way to compute an operation. The `fast` form runs on every row, a `wide` form on the
rows that this turns away, and a `careful` form, with 32 digits, on the rest. The first two are
*traced* into programs by `kernels`, so they cannot branch or loop on a row's values.

The *size* of a multivector is the sum of the squares of its coefficients. The *depth* of a blade is
its number of null vectors. *sinch* B is sinh B / B. The *cut* is the branch cut of log and sqrt,
where the half-angles of R's rotations add up to π: for one rotation, a full turn. `eps` is the
rounding unit of the input's storage, float32 or float64. An *ulp* is 2^-52 of the largest
coefficient of the right answer. A *fault* is the reason why a row has no answer.
"""
