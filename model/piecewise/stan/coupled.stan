// The `coupled` prior: the bands of one supernova share an SN effect, and the end of the plateau.
// The log of a parameter is top + sn_sd sn_z + band + curve_sd z, with normal or Student-t sn_z and z.
// The spreads that a survey cannot teach are held fixed.
functions {
#include functions.stan

  // The same in every band.
  matrix shared(real top, real sn_sd, vector sn_z, int B) {
    return rep_matrix(bounded_exp(top + sn_sd * sn_z), B);
  }

  matrix banded(real top, real sn_sd, vector sn_z, row_vector band, matrix curve) {
    return bounded_exp(rep_matrix(top + sn_sd * sn_z, cols(band)) + rep_matrix(band, rows(sn_z)) + curve);
  }
}
#include data.stan
transformed data {
  int dof = 4;  // Student-t noise, whose scale has a term proportional to the supernova's light
  int corrects_background = 0;
  row_vector[B] tp_band_mean = by_wavelength([-1, -0.5, 0, 0.5, 1], wavelength) / 2;
  row_vector[B] beta1_band_mean = by_wavelength([2, 1, 0, -0.5, -1], wavelength) / 2;
  row_vector[B] beta2_band_mean = by_wavelength([1, 0.3, 0, -1, -1], wavelength) / 2;
  row_vector[B] colour_spread = by_wavelength([2, 0.8, 0.4, 0.7, 1.6], wavelength);
  real tp_curve_sd = 0.15, beta1_curve_sd = 0.25, td_sn_sd = 0.3, beta_dN_sn_sd = 0.3;
  real beta_dN_curve_sd = 0.1, beta_dC_sn_sd = 0.3, V_curve_sd = 1.5;
#include prepare.stan
}
parameters {
  // The population
  real plateau_top, tp_top, td_top, beta1_top, beta2_top, beta_dN_top, beta_dC_top, Mp_top, V_top;
  real<lower=0> plateau_sn_sd, tp_sn_sd, beta1_sn_sd, beta2_sn_sd, Mp_sn_sd;
  row_vector[B] tp_band, beta1_band, beta2_band, beta_dN_band, beta_dC_band, Mp_band;
  real<lower=0> beta2_curve_sd, Mp_curve_sd, Yb_curve_sd;
  real<lower=0> scatter_fraction;

  // Each supernova
  vector[S] t1_sn_z, alpha_sn_z, plateau_sn_z, tp_sn_z, td_sn_z, beta1_sn_z, beta2_sn_z, beta_dN_sn_z,
      beta_dC_sn_z, Mp_sn_z, delay_z;

  // Each curve
  matrix[S, B] tp_z, beta1_z, beta2_z, beta_dN_z, Mp_z, Yb_z, V_z;
}
transformed parameters {
  // Left free, t1 trades places with tp, and the posterior has two modes that draw the same curves.
  matrix[S, B] t1 = shared(0, 0.05, t1_sn_z, B);
  matrix[S, B] alpha = shared(-1, 0.05, alpha_sn_z, B);
  matrix[S, B] tp, t2;
  {
    // tp is close to q, but always inside the plateau.
    matrix[S, B] plateau = shared(plateau_top, plateau_sn_sd, plateau_sn_z, B);
    matrix[S, B] q = banded(tp_top, tp_sn_sd, tp_sn_z, tp_band, tp_curve_sd * tp_z);
    matrix[S, B] share = plateau ./ (q + plateau);
    tp = q .* share;
    t2 = plateau .* share;
  }
  matrix[S, B] td = shared(td_top, td_sn_sd, td_sn_z, B);
  matrix[S, B] beta1 = banded(beta1_top, beta1_sn_sd, beta1_sn_z, beta1_band, beta1_curve_sd * beta1_z);
  matrix[S, B] beta2 = banded(beta2_top, beta2_sn_sd, beta2_sn_z, beta2_band, beta2_curve_sd * beta2_z);
  matrix[S, B] beta_dN = banded(beta_dN_top, beta_dN_sn_sd, beta_dN_sn_z, beta_dN_band, beta_dN_curve_sd * beta_dN_z);
  matrix[S, B] beta_dC = banded(beta_dC_top, beta_dC_sn_sd, beta_dC_sn_z, beta_dC_band, rep_matrix(0, S, B));
  matrix[S, B] Mp = banded(Mp_top, Mp_sn_sd, Mp_sn_z, Mp_band, diag_post_multiply(Mp_z, Mp_curve_sd * colour_spread));
  matrix[S, B] Yb = Yb_unit .* (Yb_curve_sd * Yb_z);
  matrix[S, B] V = unit .* bounded_exp(V_top + V_curve_sd * V_z);
  vector[S] delay = bounded_exp(during .* (log(4) + 0.8 * delay_z) + (1 - during) .* (log(15) + delay_z));
}
model {
  t1_sn_z ~ std_normal();
  alpha_sn_z ~ std_normal();

  plateau_top ~ normal(log(100), 0.3);
  plateau_sn_sd ~ normal(0, 0.3);
  plateau_sn_z ~ std_normal();

  tp_top ~ normal(log(10), 0.5);
  tp_sn_sd ~ normal(0, 0.5);
  tp_sn_z ~ student_t(4, 0, 1);
  tp_band ~ normal(tp_band_mean, 0.3);
  to_vector(tp_z) ~ student_t(4, 0, 1);

  td_top ~ normal(log(10), 0.5);
  td_sn_z ~ std_normal();

  beta1_top ~ normal(-4, 1);
  beta1_sn_sd ~ normal(0, 0.5);
  beta1_sn_z ~ student_t(4, 0, 1);
  beta1_band ~ normal(beta1_band_mean, 0.3);
  to_vector(beta1_z) ~ student_t(4, 0, 1);

  beta2_top ~ normal(-4, 1);
  beta2_sn_sd ~ normal(0, 0.5);
  beta2_sn_z ~ student_t(4, 0, 1);
  beta2_band ~ normal(beta2_band_mean, 0.3);
  beta2_curve_sd ~ normal(0, 0.25);
  to_vector(beta2_z) ~ student_t(4, 0, 1);

  beta_dN_top ~ normal(-3, 0.5);
  beta_dN_sn_z ~ std_normal();
  beta_dN_band ~ normal(0, 0.18);
  to_vector(beta_dN_z) ~ student_t(4, 0, 1);

  beta_dC_top ~ normal(-log(111.3), 0.3);  // the mean life of cobalt-56
  beta_dC_sn_z ~ std_normal();
  beta_dC_band ~ normal(0, 0.18);

  Mp_top ~ normal(0, 1);
  Mp_sn_sd ~ normal(0, 1);
  Mp_sn_z ~ std_normal();
  Mp_band ~ normal(0, 0.6);
  Mp_curve_sd ~ normal(0, 0.5);
  to_vector(Mp_z) ~ student_t(4, 0, 1);

  Yb_curve_sd ~ normal(0, 0.5);
  to_vector(Yb_z) ~ student_t(4, 0, 1);

  V_top ~ normal(-1, 1);
  to_vector(V_z) ~ std_normal();
  scatter_fraction ~ normal(0, 0.05);

  delay_z ~ student_t(4, 0, 1);

  real fraction = hypot(0.05, scatter_fraction);  // with a floor, for what five straight lines miss
#include likelihood.stan
}
