// The `smooth` model. docs/smooth.md states it. Its terms come in as data, from model/smooth/definition.py.
// Each supernova has a vector of effects: C that are correlated, its delay, distance and dust, and the
// independent rest. Their mean is linear in the population's `means`, by the supernova's `design`.
// A light curve's inputs are its parameters before they are made positive, and the multiples of its wiggles.
// They are linear in the effects, by the loadings. `at_x` is the place of x among them.
functions {
  real softplus(real x, real scale) {
    return scale * log1p_exp(x / scale);
  }

  vector log_risen(vector t, real tau, real onset) {
    return log(fmax(-expm1(-square(t) ./ (t + onset) / tau), 1e-6));
  }

  // The sum of Chebyshev polynomials of x, by their recurrence.
  vector chebyshev_series(vector x, vector multiples) {
    vector[rows(x)] total = rep_vector(0, rows(x));
    vector[rows(x)] before = rep_vector(1, rows(x));
    vector[rows(x)] shape = x;
    for (k in 1:rows(multiples)) {
      vector[rows(x)] next = 2 * x .* shape - before;
      total += multiples[k] * shape;
      before = shape;
      shape = next;
    }
    return total;
  }
}
data {
  int<lower=1> S;                      // supernovae
  int<lower=1> B;                      // bands
  int<lower=0> N;                      // points, merged within nights and sorted by supernova and band
  array[S, B] int<lower=1> first;      // each curve's first point
  array[S, B] int<lower=0> n_points;
  vector[N] day;                       // rest-frame days after the supernova's latest possible explosion
  vector[N] lum;                       // absolute AB magnitude = -2.5 log10(1e7 lum)
  vector<lower=0>[N] lum_err;
  vector<lower=0, upper=1>[N] measured;  // 0 for a limit
  vector<lower=0>[S] threshold;        // in sigma, if only detections were kept; or else 0
  int<lower=0> T;                      // telescopes that may share a band; 0 if none do
  array[B, T] int telescope_effect;
  matrix[N, T] telescope_weight;       // how much of each one's offset a point has
  matrix<lower=0>[S, B] Yb_unit;
  vector<lower=0>[S] window;           // rest-frame days within which it exploded
  vector<lower=1>[S] stretch;          // 1 + z
  array[S] int<lower=0, upper=1> waits;  // 1 if only its first detection dates it
  vector[S] z_slope;                   // ln z is a parabola in the distance's effect
  vector[S] z_curve;
  vector<lower=0, upper=1>[S] free;    // 1 if the redshift is missing or rough
  vector<lower=0>[S] z_sharpness;      // 1 / its error then
  array[S] int<lower=0, upper=1> dust_unknown;

  int<lower=1> P;                      // inputs
  int<lower=1> W;                      // wiggles
  int at_m_plateau;
  int at_s2;
  int at_t_pt;
  int at_drop;
  int at_s3;
  int at_bend;
  int at_tau;
  int at_alpha;
  int at_width;
  int at_Yb;
  int at_error_factor;
  int at_scatter;
  array[W] int at_wiggle;
  int at_early;
  array[S, B] vector[P] offsets;       // the inputs when all effects are 0: the K-correction, and dust that was given
  array[S, B] vector[P] offset_slopes; // their derivatives by the redshift

  int<lower=1> C;                      // correlated effects
  int<lower=1> D;                      // all effects
  int<lower=1> M;                      // the population's means
  int<lower=1> L;                      // loadings: each adds an effect, times a weight, to an input
  array[B, L] int loading_effect;
  array[S, B] vector[L] loading_weight;
  matrix[P, L] loading_input;          // 1 for that input
  int<lower=1> R;                      // S, or 1 if all supernovae have one design
  array[R] matrix[D, M] design;
  vector[D] fixed_mean;
  int<lower=0> Q;                      // scores of covariates, whose expected values are in the design
  array[Q, C] int at_slope;            // the places of their slopes among the means
  matrix<lower=0>[S, Q] doubt;         // the error of each score: 1 for a missing value

  vector[M] centre;                    // the normal prior of the means
  vector<lower=0>[M] prior_width;
  vector<lower=0>[M] sharpness;        // 1 / the width of a peak at 0, which shrinks the covariates' slopes
  vector<lower=0>[D] spread;
  vector<lower=0>[C] spread_width;     // in ln, of a spread's lognormal prior; 0 leaves it to the inverse-Wishart
  int<lower=1> K;                      // kinds, of which the first has a plateau
  array[K - 1] vector[C] kind_offset;
  array[K - 1] vector<lower=0>[C] kind_spread;
  vector<lower=0>[K] kind_count;
  real<lower=0> dof;
  real<lower=0> covariance_count;
  real<lower=0> wait_centre;
  real<lower=0> wait_count;
  real<lower=0> late_wait;
  vector<lower=0>[2] late_counts;
  real<lower=0> edge_days;
  real<lower=0> dust_centre;
  real<lower=0> dust_width;
  real<lower=0> wall;
  real<lower=0> dust_scale_per_mean;
  vector<lower=0>[P] softness;
  real<lower=0> bend_days;
  real<lower=0> onset_days;
  real<lower=0> onset_power;
  real<lower=0, upper=1> least_chance;
  real<lower=0> wiggle_days;
  real<lower=0> early_days;
  real<lower=0> longest_tau;
  real<lower=0> noise_dof;
}
parameters {
  vector[M] means;
  cholesky_factor_cov[C] root;         // of the plateaus' scale matrix
  simplex[K] kind_share;
  real<lower=0> wait;
  real<lower=0, upper=1> late_share;
  real<lower=0> host_ebv_mean;

  array[S] vector[C] correlated;
  vector[S] delay_effect;
  vector[S] distance_effect;
  vector[S] dust_effect;
  array[S] vector[D - C - 3] rest_z;
  vector[S * Q] score_z;               // the true scores less the expected, in their doubts
}
transformed parameters {
  array[S] vector[D] effects;
  array[S] vector[K] log_kind;         // each kind's share times its density
  {
    vector[D] mean_effects;
    real log_root = sum(log(diagonal(root)));
    for (s in 1:S) {
      if (s <= R) {
        mean_effects = fixed_mean + design[s] * means;
      }
      vector[C] deviation = correlated[s] - mean_effects[1:C];
      for (q in 1:Q) {
        deviation -= doubt[s, q] * score_z[(s - 1) * Q + q] * means[at_slope[q]];
      }
      effects[s] = append_row(append_row(correlated[s], [delay_effect[s], distance_effect[s], dust_effect[s]]'),
                              mean_effects[(C + 4):D] + spread[(C + 4):D] .* rest_z[s]);
      // Multivariate Student densities, up to one constant.
      log_kind[s, 1] = log(kind_share[1]) - log_root
          - (dof + C) / 2 * log1p(dot_self(mdivide_left_tri_low(root, deviation)) / dof);
      for (k in 2:K) {
        log_kind[s, k] = log(kind_share[k]) - sum(log(kind_spread[k - 1]))
            - (dof + C) / 2 * log1p(dot_self((deviation - kind_offset[k - 1]) ./ kind_spread[k - 1]) / dof);
      }
    }
  }
}
model {
  means ~ normal(centre, prior_width);
  target += -sum(log1p(square(means .* sharpness))) / 2;
  score_z ~ std_normal();
  root ~ inv_wishart_cholesky(covariance_count + C + 1, diag_matrix(sqrt(covariance_count) * spread[1:C]));
  for (c in 1:C) {
    if (spread_width[c] > 0) {  // The lognormal, over the density that the inverse-Wishart gives this spread.
      real u = log(dot_self(root[c])) / 2 - log(spread[c]);
      target += (covariance_count + 2) * u + covariance_count / 2 * exp(-2 * u) - square(u / spread_width[c]) / 2;
    }
  }
  kind_share ~ dirichlet(kind_count);
  wait ~ inv_gamma(wait_count + 1, wait_centre * wait_count);
  late_share ~ beta(late_counts[1], late_counts[2]);
  host_ebv_mean ~ lognormal(log(dust_centre), dust_width);
  distance_effect ~ std_normal();

  for (s in 1:S) {
    real near = delay_effect[s];
    real far = delay_effect[s] - window[s];
    real delay = softplus(near, edge_days) - softplus(far, edge_days);
    real z_shift = (stretch[s] - 1) * expm1(distance_effect[s] * (z_slope[s] + z_curve[s] * distance_effect[s]));
    real dust_scale = dust_scale_per_mean * host_ebv_mean;
    target += -free[s] * (2.5 * log1p(square(z_shift * z_sharpness[s]) / 4) + 2 * log(stretch[s] + z_shift));
    if (dust_unknown[s] == 1) {  // an exponential with a soft edge
      target += log_inv_logit(dust_effect[s] / dust_scale / wall) - dust_effect[s] / dust_scale - log(dust_scale);
    } else {
      dust_effect[s] ~ std_normal();
    }
    target += log_sum_exp(log_kind[s]);
    rest_z[s] ~ std_normal();
    target += log_inv_logit(near / edge_days) + log1m_inv_logit(far / edge_days);  // flat in the delay
    if (waits[s] == 1) {
      target += log_mix(late_share, exponential_lpdf(delay * stretch[s] | 1 / late_wait),
                        exponential_lpdf(delay * stretch[s] | 1 / wait));
    }
    for (b in 1:B) {
      int n = n_points[s, b];
      if (n > 0) {
        vector[D] own = effects[s];
        vector[P] x = offsets[s, b] + z_shift * offset_slopes[s, b]
            + loading_input * (loading_weight[s, b] .* own[loading_effect[b]]);
        real t_pt = softplus(x[at_t_pt], softness[at_t_pt]) + 1e-4;
        real drop = softplus(x[at_drop], softness[at_drop]) + 1e-4;
        real s3 = softplus(x[at_s3], softness[at_s3]) + 1e-4;
        real alpha = softplus(x[at_alpha], softness[at_alpha]) + 1e-4;
        real width = softplus(x[at_width], softness[at_width]) + 1e-4;
        real tau = exp(x[at_tau]) / sqrt(1 + square(exp(x[at_tau]) / longest_tau));
        real onset = onset_days * alpha ^ onset_power;
        vector[n] phase = (segment(day, first[s, b], n) + delay) * stretch[s] / (stretch[s] + z_shift);
        vector[n] t = fmax(phase, 1e-3);
        vector[n] magnitude = x[at_m_plateau] + x[at_s2] * (t - 50) / 100 - x[at_bend] * exp(-square(t / bend_days))
            + inv_logit((t - t_pt) / width) .* (drop + (s3 - x[at_s2]) * (t - t_pt) / 100);
        if (T > 0) {
          magnitude += block(telescope_weight, first[s, b], 1, n, T) * own[telescope_effect[b]];
        }
        vector[n] log_light = -0.4 * log(10) * (magnitude + 17.5)
            + alpha * (log_risen(t, tau, onset) - log1m_exp(-square(50.0) / (50 + onset) / tau))
            + x[at_early] * exp(-t / early_days)
            + chebyshev_series((square(wiggle_days) - square(t)) ./ (square(wiggle_days) + square(t)), x[at_wiggle]);
        vector[n] is_measured = segment(measured, first[s, b], n);
        vector[n] begun = fmin(fmax((phase - 1e-3) * 1e9, 0), 1);  // 0 before the explosion, and 1 after
        vector[n] light = begun .* exp(fmin(log_light, 15));
        vector[n] residual = segment(lum, first[s, b], n) - light - x[at_Yb] * Yb_unit[s, b];
        vector[n] error = segment(lum_err, first[s, b], n) .* exp(x[at_error_factor] * is_measured);
        // A limit counts only while the curve is above it.
        target += student_t_lpdf(residual - (1 - is_measured) .* fmax(residual, 0) | noise_dof, 0,
                                 sqrt(square(error) + square(exp(x[at_scatter]) * is_measured .* light)));
        if (threshold[s] > 0) {  // over the chance that each point was detected
          vector[n] passes = inv_logit(1.7 * (light ./ segment(lum_err, first[s, b], n) - threshold[s]));
          target += -dot_product(is_measured, log(least_chance + (1 - least_chance) * passes));
        }
      }
    }
  }
}
generated quantities {
  // The population under the names that a fit file gives it.
  vector[C] spreads = sqrt(rows_dot_self(root));
  // snplateau writes the names of the terms' coefficients and spreads here.
  matrix[C, C] correlation = quad_form_diag(tcrossprod(root), inv(spreads));
  for (c in 1:C) {
    correlation[c, c] = 1;
  }
}
