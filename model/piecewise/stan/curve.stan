  // The log likelihood of one supernova in one band, under the five-phase curve.
  // p is t1, tp, t2, td, alpha, beta1, beta2, beta_dN, beta_dC, Mp, Yb, V and the rest-frame delay.
  // The log of the K factor is k_level + k_slope * t after each knot.
  real curve(row_vector p, real fraction, int dof, int corrects_background, int m,
             data vector day, data vector lum, data vector lum_err,
             data vector knots, data vector k_level, data vector k_slope) {
    real peak = p[1] + p[2];
    real fall = peak + p[3];
    real tail = fall + p[4];
    real ln_Mp = log(p[10]);
    real ln_M1 = ln_Mp - p[6] * p[2];
    real ln_M2 = ln_Mp - p[7] * p[3];
    real ln_Md = ln_M2 - p[8] * p[4];
    vector[rows(day)] light = rep_vector(0 * ln_Mp, rows(day));
    vector[rows(day)] expected = rep_vector(p[11], rows(day));
    for (i in 1:rows(day)) {
      if (p[13] > -day[i]) {
        real t = day[i] + p[13];
        real ln_light = t < p[1] ? fma(p[5], log(t / p[1]), ln_M1)
                        : t < peak ? fma(p[6], t - p[1], ln_M1)
                        : t < fall ? fma(p[7], peak - t, ln_Mp)
                        : t < tail ? fma(p[8], fall - t, ln_M2)
                        : fma(p[9], tail - t, ln_Md);
        int k = t > knots[9] ? 9 : 1;  // Four halvings find the knot.
        k += 4 * (t > knots[k + 4]);
        k += 2 * (t > knots[k + 2]);
        k += t > knots[k + 1];
        real factor = exp(fma(k_slope[k], t, k_level[k]));
        light[i] = factor * exp(ln_light);
        expected[i] = corrects_background ? fma(factor, p[11], light[i]) : p[11] + light[i];
      }
    }
    return scatter(lum, lum_err, m, expected, light, p[12], fraction, dof);
  }
