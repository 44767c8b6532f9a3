  // curve.stan with no branch, for stanli: its interpreter is fast on whole vectors alone.
  // The log of the K factor is the same broken line, as a sum of |t - knot|.
  real curve(row_vector p, real fraction, int dof, int corrects_background, int m,
             data vector day, data vector lum, data vector lum_err,
             data vector knots, data vector k_level, data vector k_slope) {
    int n = rows(day);
    vector[n] phase = day + p[13];
    vector[n] t = ramp(phase);
    vector[n] exploded = t ./ (abs(phase) + 1e-100);  // 0 or 1
    vector[n] past_t1 = ramp(t - p[1]);
    vector[n] past_peak = ramp(past_t1 - p[2]);
    vector[n] past_plateau = ramp(past_peak - p[3]);
    vector[n] past_fall = ramp(past_plateau - p[4]);
    vector[n] ln_light = p[5] * log((t - past_t1) / p[1] + (1 - exploded) + 1e-100)
                         - p[6] * ramp(p[2] - past_t1)
                         - p[7] * (past_peak - past_plateau)
                         - p[8] * (past_plateau - past_fall)
                         - p[9] * past_fall;
    vector[16] bend = (k_slope - append_row(0, k_slope[1:15])) / 2;
    vector[n] ln_factor = (k_level[1] + k_level[16]) / 2
                          + abs(rep_matrix(day, 16) - rep_matrix(knots', n) + p[13]) * bend;
    vector[n] factor = exp(exploded .* ln_factor);
    vector[n] light = p[10] * exploded .* factor .* exp(ln_light);
    if (corrects_background) {
      return scatter(lum, lum_err, m, light + p[11] * factor, light, p[12], fraction, dof);
    }
    return scatter(lum, lum_err, m, light + p[11], light, p[12], fraction, dof);
  }
