  // Values given for grizy, interpolated to other bands. Within 60 Angstrom of a grizy band counts as that band.
  row_vector by_wavelength(row_vector grizy, row_vector wavelength) {
    row_vector[5] centre = [4900, 6241, 7564, 8690, 9645];
    row_vector[cols(wavelength)] value = rep_row_vector(grizy[1], cols(wavelength));
    for (k in 1:4) {
      real gap = centre[k + 1] - centre[k] - 120;
      value += (grizy[k + 1] - grizy[k]) * fmin(fmax((wavelength - centre[k] - 60) / gap, 0), 1);
    }
    return value;
  }

  // The bound keeps the far tails of a heavy-tailed prior inside single precision.
  matrix bounded_exp(matrix x) {
    return exp(fmin(fmax(x, -30), 30));
  }

  vector bounded_exp(vector x) {
    return exp(fmin(fmax(x, -30), 30));
  }

  // max(x, 0). In stanli abs is many times faster than fmax.
  vector ramp(vector x) {
    return 0.5 * (x + abs(x));
  }

  // How one curve's points scatter about `expected`, of which `light` is the supernova's own.
  // The first m points are measurements. The others are limits: only a curve above them is penalised.
  // dof is Student's degrees of freedom, or 0 for normal noise with no fractional scatter.
  real scatter(data vector lum, data vector lum_err, int m, vector expected, vector light, real V,
               real fraction, int dof) {
    int n = rows(lum);
    real total = 0;
    if (m > 0) {
      vector[m] fixed = square(lum_err[1:m]) + square(V);
      if (dof == 0) {
        total += normal_lpdf(lum[1:m] | expected[1:m], sqrt(fixed));
      } else {
        total += student_t_lpdf(lum[1:m] | dof, expected[1:m], sqrt(fixed + square(fraction * light[1:m])));
      }
    }
    if (n > m) {
      vector[n - m] excess = ramp(expected[(m + 1):n] - lum[(m + 1):n]);
      if (dof == 0) {
        total += normal_lpdf(excess | 0, lum_err[(m + 1):n]);
      } else {
        total += student_t_lpdf(excess | dof, 0, lum_err[(m + 1):n]);
      }
    }
    return total;
  }

#include curve.stan

  // The log likelihood of supernovae start to end: one term of reduce_sum.
  real supernovae(array[] matrix p, int start, int end, real fraction, int dof, int corrects_background,
                  array[,] int first, array[,] int n_points, array[,] int n_measured,
                  data vector day, data vector lum, data vector lum_err,
                  data vector knots, data array[,] vector k_level, data array[,] vector k_slope) {
    real total = 0;
    for (s in start:end) {
      for (b in 1:size(first[s])) {
        int i = first[s, b];
        int n = n_points[s, b];
        if (n > 0) {
          total += curve(p[s - start + 1, b], fraction, dof, corrects_background, n_measured[s, b],
                         segment(day, i, n), segment(lum, i, n), segment(lum_err, i, n),
                         knots, k_level[s, b], k_slope[s, b]);
        }
      }
    }
    return total;
  }
