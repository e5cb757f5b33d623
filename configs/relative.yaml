# Bounds as fractions. They keep the first pass, and one set serves every trace of a survey.
#
#   seisdemult run configs/relative.yaml
#
# `seisdemult estimate CONFIG --relative` prints the numbers that give the default result, and
# docs/bounds.md shows what each does when it is turned down or up.

input: ../sample_data/data.sgy

templates:
  - ../sample_data/srme.sgy
  - ../sample_data/water_layer.sgy

output:
  primaries: ../out/relative_primaries.sgy
  multiples: ../out/relative_multiples.sgy
  noise: ../out/relative_noise.sgy   # events in it mean that beta is too small

bounds:
  units: relative
  # The solver corrects the first pass's filter in each trace. That correction may change by this
  # fraction of the filter's size in one dominant period,
  epsilon: 0.0002
  # and may be this fraction of the filter's size in all.
  lambda: 0.002
  # The primaries keep this fraction of each subband's norm, the approximation first.
  beta: [0.8, 0.85, 0.85, 0.75, 0.45]

frame:
  type: undecimated   # directional removes more of strong noise
  levels: 4
