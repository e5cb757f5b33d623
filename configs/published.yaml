# The papers' workflow. Unary filters make a first separation, the three bounds are taken from it,
# and M+LFBF then finds the filters and the primaries together, trace by trace.
#
#   make demo-published
#
# docs/quality.md sets it beside the default.

input: ../sample_data/data.sgy

# More taps take more of the primaries. A lone SRME template needs about 11, to correct its wavelet.
templates:
  - {path: ../sample_data/srme.sgy, taps: 5}
  - {path: ../sample_data/water_layer.sgy, taps: 5}

output:
  primaries: ../out/published_primaries.sgy
  multiples: ../out/published_multiples.sgy
  report: ../out/published_report.json   # holds the bounds that were used

first_pass:
  method: unary

bounds:
  epsilon: auto   # each tap may change as fast as it does in the first pass,
  lambda: auto    # the filters may be as large as they are there,
  beta: auto      # and the primaries are as sparse as what it leaves
  filter_norm: l12

frame:
  type: undecimated
  wavelet: sym4   # the papers' Symmlet of length 8
  levels: 4
