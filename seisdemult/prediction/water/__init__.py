"""The multiples of the water layer, from a modelled seabed. The predictor is `shots`.

It works on the stations of SRME. `seabed` finds the depth along the line, `reflection` is the
seabed's response and its fit, and `line` joins them.
"""
