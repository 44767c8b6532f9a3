  array[S, B] vector[16] k_level;
  array[S, B] vector[16] k_slope;
  for (s in 1:S) {
    for (b in 1:B) {
      vector[16] ln_factor = -0.4 * log(10) * kcorrection[s, b];
      k_slope[s, b] = append_row((ln_factor[2:16] - ln_factor[1:15]) ./ (knots[2:16] - knots[1:15]), 0);
      k_level[s, b] = ln_factor - k_slope[s, b] .* knots;
    }
  }
