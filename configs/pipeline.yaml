# A filter in a shell pipeline. Traces come in on standard input, as SU or SEG-Y, and leave on
# standard output in the same form:
#
#   seisdemult run configs/pipeline.yaml < sample_data/data.sgy > subtracted.sgy
#
# If the programs upstream drop or sort traces, give the template the same treatment:
#
#   suwind key=offset max=2000 < shots.su |
#     seisdemult run configs/pipeline.yaml --quiet \
#       --set templates=<(suwind key=offset max=2000 < srme.su) |
#     sugain agc=1 > result.su

input: "-"

templates:
  - ../sample_data/srme.sgy

output:
  subtracted: "-"   # the data less the multiples; the noise is left for later steps

# With a named key the first gather starts at once. With `auto`, traces are read ahead to find it.
gather:
  key: fldr

# No multiple comes before twice the time of the seabed, so the data above that pass through.
window:
  start: 600 ms
  taper: 100 ms
