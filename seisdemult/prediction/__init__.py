"""Predicts multiples from the data alone. Arrays in and arrays out; it knows no file format.

Lengths are in metres and times in seconds. `api` has the two public functions.

SRME
    `geometry` places the shots on a line. `conditioning` chooses a grid and a `band`, and puts a
    gather on them, with `direct` and `offsets`. `stations` fills in the shots between, with `shots`
    and `plane_waves`. `surface` is the operator of the sea surface, `product` the sum over bounce
    points, and `iteration` the passes with their inverse wavelets; `physics` chooses the ghosts and
    the spreading. `line` and `flat` join these stages.

Radon
    `parabolic` is the operator and `radon` the sparse inversion.
"""
