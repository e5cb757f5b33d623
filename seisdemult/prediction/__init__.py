"""Predicts multiples from the data alone. Arrays in and arrays out; it knows no file format.

Lengths are in metres and times in seconds. `predictor` is the interface that `srme` and `radon`
fulfil, and `api` has the two public functions.

SRME
    `geometry` places the shots on a line. `conditioning` chooses a grid and a `band`, and puts a
    gather on them, with `direct` and `offsets`. `stations` fills in the shots between, with
    `plane_waves`. `surface` is the operator of the sea surface and the sum over bounce points, and
    `iteration` fits the inverse wavelets; `physics` chooses the ghosts and the spreading. `line`
    and `flat` join these stages.

Radon
    `parabolic` is the operator and `radon` the sparse inversion.
"""
