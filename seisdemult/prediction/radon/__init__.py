"""The multiples of CMP gathers after NMO.

`parabolic` is the operator, `sparse` the inversion, and `multiples` picks them out of its model.
"""
