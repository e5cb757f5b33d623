# The papers' bounded problem, with every bound given. Numbers are in the files' own units, and
# refer to the templates as they are: nothing shapes them first.
#
#   seisdemult run configs/bounds.yaml
#
# `seisdemult estimate CONFIG` suggests such numbers for other data. To tune a result, relative.yaml
# is the better start: its bounds follow each trace, and keep the shaping.

input: ../sample_data/data.sgy

templates:
  - path: ../sample_data/srme.sgy
    taps: 7         # P: a count of samples, or a time such as 28 ms
    first_lag: -3   # p': from 1 - P to 0, which is causal
  - path: ../sample_data/water_layer.sgy
    taps: 7
    first_lag: -3

output:
  primaries: ../out/bounds_primaries.sgy
  multiples: ../out/bounds_multiples.sgy
  filters: ../out/bounds_filters.sgy   # 14 traces for each input trace: each tap against time

bounds:
  # The largest change of a tap from one sample to the next, for each template.
  epsilon: [1.0e-5, 5.0e-4]
  # The largest filter_norm of one trace's filters.
  lambda: 400
  filter_norm: l12   # or l1, l2, nuclear
  # The largest l1 norm of each subband of one trace's primaries, the approximation first.
  beta: [1.1, 3.2, 6.8, 4.4, 1.0]

frame:
  type: undecimated   # or orthogonal, directional
  wavelet: sym4       # the papers' Symmlet of length 8
  levels: 4
