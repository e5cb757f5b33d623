"""Predicts multiples from the data alone. Arrays in and arrays out; it knows no file format.

Lengths are in metres and times in seconds. `api` has the two public functions.

SRME
    `geometry` places the shots on a line, and `model` chooses the grid, the band and the physics
    from a few of them. `conditioning` puts a gather on that grid, with `direct` and `offsets`;
    `shots` interpolates the shots between. `surface` holds the operator of the sea surface, and
    `iteration` the passes and their inverse wavelets. `line` and `flat` join these stages.

Radon
    `parabolic` is the operator and `radon` the sparse inversion.
"""
