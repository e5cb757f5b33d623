# The penalised form. The epsilon bounds stay, and penalties take the place of lambda and beta:
#
#   |z - y - R h|^2 / (2 sigma^2) + sum(kappa1 |x| + kappa2 |x|^power) + tau * filter_norm(h)
#
# where x are the wavelet coefficients of the primaries y.
#
#   seisdemult run configs/penalised.yaml

input: ../sample_data/data.sgy

templates:
  - {path: ../sample_data/srme.sgy, taps: 7}
  - {path: ../sample_data/water_layer.sgy, taps: 7}

output:
  primaries: ../out/penalised_primaries.sgy
  multiples: ../out/penalised_multiples.sgy
  noise: ../out/penalised_noise.sgy

bounds:
  epsilon: [1.0e-5, 5.0e-4]   # as in bounds.yaml; much looser ones let the filters take primaries
  filter_norm: nuclear   # or l1, l2, l12

# `penalties: {}` is enough to choose this form. The kappas and the power take one number, or one
# for each subband. `seisdemult estimate` prints sigma, and the power that fits each subband.
penalties:
  sigma: auto    # the standard deviation of the random noise
  kappa1: auto
  kappa2: 10
  power: 3/2     # 4/3, 3/2, 2, 3 or 4
  tau: auto
