"""Surface-related multiple elimination. The predictors are `shots` and `profile`.

`conditioning` chooses a grid and puts a gather on it. `stations` fills in the shots between, with
`plane_waves`. `surface` is the operator of the sea surface and the sum over bounce points, and
`iteration` fits the inverse wavelets; `physics` chooses the ghosts and the spreading. `line`,
`flat` and `zero_offset` join these stages. `station_line`, `sail_lines` and `water_depth` serve the
water layer's predictor too.
"""
