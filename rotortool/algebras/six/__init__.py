"""The maps in six dimensions, where X X̃ and B² are no longer Study numbers.

The paper stops at five dimensions. In six, a quadvector Q obeys an equation of degree four, so any
function of a scalar plus Q is a cubic in Q (`quartic.py`). The formulas of five dimensions hold
with such cubics for their Study numbers, and B is never split.

R R̃ = 1 does not make a rotor here. For the pseudoscalar I, exp(φI) R has it too, and takes vectors
partly to grade 5. φ is called the *phase*. An even element is a 4 × 4 matrix over the numbers a +
bI, and exp(φI) R has the determinant exp(4φI). So normalize gives exp(−φI) (X X̃)^(−1/2) X with the
least φ, and neither factor depends on the frame.
"""
