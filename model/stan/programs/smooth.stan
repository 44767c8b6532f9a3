// The `smooth` model. docs/smooth.md states it. Its constants come in as data, from model/smooth/definition.py.
// Each supernova has a vector of effects: C that are correlated, its delay, distance and dust, and the
// independent rest.
// A band's terms are sums of these, in this order:
//   1 m_plateau, 2 s2, 3 t_pt, 4 drop, 5 s3, 6 bend, 7 ln tau, 8 alpha, 9 width,
//   10 Yb, 11 ln error_factor, 12 ln scatter, and 13 to 22 the wiggles.
functions {
  real softplus(real x, real scale) {
    return scale * log1p_exp(x / scale);
  }

  vector log_risen(vector t, real tau, real onset_days) {
    return log(fmax(-expm1(-square(t) ./ (t + onset_days) / tau), 1e-6));
  }

  // ln luminosity at the positive phases t. `days` are the bend's, the onset's, the wiggles', and the longest tau.
  vector log_light(vector t, vector term, vector softness, vector days) {
    real t_pt = softplus(term[3], softness[1]) + 1e-4;
    real drop = softplus(term[4], softness[2]) + 1e-4;
    real s3 = softplus(term[5], softness[3]) + 1e-4;
    real tau = exp(term[7]) / sqrt(1 + square(exp(term[7]) / days[4]));
    real alpha = softplus(term[8], softness[4]) + 1e-4;
    real width = softplus(term[9], softness[5]) + 1e-4;
    vector[rows(t)] magnitude = term[1] + term[2] * (t - 50) / 100 - term[6] * exp(-square(t / days[1]))
        + inv_logit((t - t_pt) / width) .* (drop + (s3 - term[2]) * (t - t_pt) / 100);
    vector[rows(t)] total = -0.4 * log(10) * (magnitude + 17.5)
        + alpha * (log_risen(t, tau, days[2]) - log1m_exp(-square(50.0) / (50 + days[2]) / tau));
    // Chebyshev polynomials, by their recurrence.
    vector[rows(t)] x = (square(days[3]) - square(t)) ./ (square(days[3]) + square(t));
    vector[rows(t)] before = rep_vector(1, rows(t));
    vector[rows(t)] shape = x;
    for (k in 1:10) {
      vector[rows(t)] following = 2 * x .* shape - before;
      total += term[12 + k] * shape;
      before = shape;
      shape = following;
    }
    return fmin(total, 15);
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
  matrix<lower=0>[S, B] Yb_unit;
  array[S, B] vector[22] kcorrection;  // as a change of the terms
  array[S, B] vector[22] kcorrection_slope;  // its derivative by the redshift
  vector<lower=0>[S] window;           // rest-frame days within which it exploded
  vector<lower=1>[S] stretch;          // 1 + z
  array[S] int<lower=0, upper=1> waits;  // 1 if only its first detection dates it
  vector<lower=0>[S] distmod_unit;     // mag for one unit of the distance's effect
  vector[S] z_slope;                   // ln z is a parabola in that effect
  vector[S] z_curve;
  vector<lower=0, upper=1>[S] free;    // 1 if the redshift is missing or rough
  vector<lower=0>[S] z_sharpness;      // 1 / its error then
  vector[S] ebv;                       // the host's E(B-V), and its change for one unit of the dust's effect
  vector<lower=0>[S] ebv_unit;
  array[S] int<lower=0, upper=1> dust_unknown;
  matrix<lower=0>[S, B] per_ebv;       // A / E(B-V)

  int<lower=1> C;                      // correlated effects
  int<lower=1> D;                      // all effects
  int<lower=1> M;                      // the population's means
  int<lower=1> K;                      // kinds, of which the first has a plateau
  array[B] matrix[22, D] loadings;     // from effects to terms
  matrix[D, M] design;                 // from the means to the effects' mean
  vector[D] fixed_mean;
  vector[M] centre;
  vector<lower=0>[M] doubt;
  vector<lower=0>[D] spread;
  array[K - 1] vector[C] kind_offset;
  array[K - 1] vector<lower=0>[C] kind_spread;
  vector<lower=0>[K] kind_count;
  real<lower=0> dof;
  real<lower=0> covariance_count;
  vector<lower=0>[5] discovery;        // the prior's wait and its count, the late wait, and the late counts
  vector<lower=0>[5] softness;
  vector<lower=0>[4] days;
  real<lower=0> edge_days;
  vector<lower=0>[4] dust;             // the prior's centre and doubt, the wall, and the effect's scale for a mean of 1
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
}
transformed parameters {
  array[S] vector[D] effects;
  array[S] vector[K] log_kind;         // each kind's share times its density
  {
    vector[D] mean_effects = fixed_mean + design * means;
    real log_root = sum(log(diagonal(root)));
    for (s in 1:S) {
      vector[C] deviation = correlated[s] - mean_effects[1:C];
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
  means ~ normal(centre, doubt);
  root ~ inv_wishart_cholesky(covariance_count + C + 1, diag_matrix(sqrt(covariance_count) * spread[1:C]));
  kind_share ~ dirichlet(kind_count);
  wait ~ inv_gamma(discovery[2] + 1, discovery[1] * discovery[2]);
  late_share ~ beta(discovery[4], discovery[5]);
  host_ebv_mean ~ lognormal(log(dust[1]), dust[2]);
  distance_effect ~ std_normal();

  for (s in 1:S) {
    real near = delay_effect[s];
    real far = delay_effect[s] - window[s];
    real delay = softplus(near, edge_days) - softplus(far, edge_days);
    real z_shift = (stretch[s] - 1) * expm1(distance_effect[s] * (z_slope[s] + z_curve[s] * distance_effect[s]));
    real dust_scale = dust[4] * host_ebv_mean;
    target += -free[s] * (2.5 * log1p(square(z_shift * z_sharpness[s]) / 4) + 2 * log(stretch[s] + z_shift));
    if (dust_unknown[s] == 1) {  // an exponential with a soft edge
      target += log_inv_logit(dust_effect[s] / dust_scale / dust[3]) - dust_effect[s] / dust_scale - log(dust_scale);
    } else {
      dust_effect[s] ~ std_normal();
    }
    target += log_sum_exp(log_kind[s]);
    rest_z[s] ~ std_normal();
    target += log_inv_logit(near / edge_days) + log1m_inv_logit(far / edge_days);  // flat in the delay
    if (waits[s] == 1) {
      target += log_mix(late_share, exponential_lpdf(delay * stretch[s] | 1 / discovery[3]),
                        exponential_lpdf(delay * stretch[s] | 1 / wait));
    }
    for (b in 1:B) {
      int n = n_points[s, b];
      if (n > 0) {
        vector[22] term = kcorrection[s, b] + z_shift * kcorrection_slope[s, b] + loadings[b] * effects[s];
        real dimming = distmod_unit[s] * distance_effect[s] + per_ebv[s, b] * (ebv[s] + ebv_unit[s] * dust_effect[s]);
        vector[n] phase = (segment(day, first[s, b], n) + delay) * stretch[s] / (stretch[s] + z_shift);
        vector[n] is_measured = segment(measured, first[s, b], n);
        vector[n] begun = fmin(fmax((phase - 1e-3) * 1e9, 0), 1);  // 0 before the explosion, and 1 after
        vector[n] light = begun .* exp(log_light(fmax(phase, 1e-3), term, softness, days) - 0.4 * log(10) * dimming);
        vector[n] residual = segment(lum, first[s, b], n) - light - term[10] * Yb_unit[s, b];
        vector[n] error = segment(lum_err, first[s, b], n) .* exp(term[11] * is_measured);
        // A limit counts only while the curve is above it.
        target += student_t_lpdf(residual - (1 - is_measured) .* fmax(residual, 0) | 4, 0,
                                 sqrt(square(error) + square(exp(term[12]) * is_measured .* light)));
      }
    }
  }
}
generated quantities {
  // The population under the names that a fit file gives it.
  real t_pt_mean = means[1];
  real m_plateau_mean = means[2];
  real s2_mean = means[3];
  real bend_mean = means[4];
  real drop_mean = means[5];
  real width_mean = means[6];
  real s3_mean = means[7];
  real m_plateau_tilt_mean = means[8];
  real s2_tilt_mean = means[9];
  real bend_tilt_mean = means[10];
  real drop_tilt_mean = means[11];
  real s3_tilt_mean = means[12];
  real error_factor_mean = means[13];
  real scatter_mean = means[14];
  matrix[4, 5] band_shape = to_matrix(means[15:34], 5, 4)';

  vector[C] spreads = sqrt(rows_dot_self(root));
  real t_pt_spread = spreads[1];
  real m_plateau_spread = spreads[2];
  real s2_spread = spreads[3];
  real bend_spread = spreads[4];
  real drop_spread = spreads[5];
  real width_spread = spreads[6];
  real s3_spread = spreads[7];
  real m_plateau_tilt_spread = spreads[8];
  real s2_tilt_spread = spreads[9];
  real bend_tilt_spread = spreads[10];
  matrix[C, C] correlation = quad_form_diag(tcrossprod(root), inv(spreads));
  for (c in 1:C) {
    correlation[c, c] = 1;
  }
}
