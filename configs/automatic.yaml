# The usual job: name the files, and everything else is chosen from the data.
#
#   seisdemult run configs/automatic.yaml
#
# Paths are relative to this file. Every setting is listed in docs/settings.md.

input: ../sample_data/data.sgy

# Predictions of the multiples, trace for trace. They are adapted together.
templates:
  - ../sample_data/srme.sgy
  - ../sample_data/water_layer.sgy

output:
  primaries: ../out/primaries.sgy   # the data less the multiples and the random noise
  multiples: ../out/multiples.sgy   # the adapted multiples
  report: ../out/report.json        # what was chosen and removed, for each gather
  qc: ../out/qc.html                # figures to judge the result by

# If multiples remain, try 1; if primaries suffer, try -1.
strength: 0
