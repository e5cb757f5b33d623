# The penalised form. The epsilon bounds stay, and penalties take the place of lambda and beta:
#
#   |z - y - R h|^2 / (2 sigma^2) + sum(kappa1 |x| + kappa2 |x|^power) + tau * filter_norm(h)
#
# where x are the wavelet coefficients of the primaries y.
#
#   seisdemult run configs/penalised.yaml
#
# This run does worse than the default's first pass, and warns of that.

input: ../sample_data/data.sgy

templates:
  - ../sample_data/srme.sgy
  - ../sample_data/water_layer.sgy

output:
  primaries: ../out/penalised_primaries.sgy
  multiples: ../out/penalised_multiples.sgy
  noise: ../out/penalised_noise.sgy

bounds:
  epsilon: auto
  filter_norm: nuclear   # or l1, l2, l12

# `penalties: {}` is enough to choose this form. The kappas and the power take one number, or one
# for each subband. `seisdemult estimate` prints sigma, and the power that fits each subband.
penalties:
  sigma: auto    # the standard deviation of the random noise
  kappa1: auto
  kappa2: 10
  power: 3/2     # 4/3, 3/2, 2, 3 or 4
  tau: auto
