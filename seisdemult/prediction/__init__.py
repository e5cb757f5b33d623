"""Predicts multiples from the data alone. Arrays in and arrays out; it knows no file format.

Lengths are in metres and times in seconds. `predictor` is the interface that each method fulfils,
and `api` has the public functions. The other modules here serve every method: they find the
`bad_traces` of an `ensemble`, check its offsets by `calibration`, and remove its `direct` wave.
"""
