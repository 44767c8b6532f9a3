  array[S] matrix[B, 13] p;
  for (s in 1:S) {
    p[s] = [t1[s], tp[s], t2[s], td[s], alpha[s], beta1[s], beta2[s], beta_dN[s], beta_dC[s], Mp[s], Yb[s],
            V[s], rep_row_vector(delay[s] / (1 + redshift[s]), B)]';
  }
  target += reduce_sum(supernovae, p, 1, fraction, dof, corrects_background,
                       first, n_points, n_measured, day, lum, lum_err, knots, k_level, k_slope);
