"""Predicts multiples from the data alone. Arrays in and arrays out; it knows no file format.

Lengths are in metres and times in seconds. `predictor` is the interface that `srme` and `radon`
fulfil, and `api` has the two public functions.

Both take `bad_traces` out of an `ensemble` first.

SRME
    `survey` reads the shots through, with `calibration` to check their offsets against the data.
    `sail_line` divides them into 2D lines, and `geometry` places them along each. `conditioning`
    chooses a grid and a `band`, and puts a gather on them, with `direct` and `offsets`. `stations`
    fills in the shots between, with `plane_waves`. `surface` is the operator of the sea surface and
    the sum over bounce points, and `iteration` fits the inverse wavelets; `physics` chooses the
    ghosts and the spreading. `line` and `flat` join these stages, and so does `zero_offset`, for a
    `profile`.

Radon
    `parabolic` is the operator, `sparse_radon` the inversion, and `radon` picks out the multiples.
"""
