// The `paper` prior: the model of Sanders, Betancourt & Soderberg (2015), for any set of bands.
// The log of a parameter is base + hP + tau (hF sigF + lambda z): a horseshoe about its band's centre.
functions {
#include functions.stan

  // `top` is base + hP.
  matrix horseshoe(real top, real tau, row_vector hF, row_vector sigF, matrix lambda, matrix z) {
    return bounded_exp(rep_matrix(top + tau * hF .* sigF, rows(z)) + tau * lambda .* z);
  }

  // The priors that every horseshoe shares.
  void horseshoe_lp(real tau, row_vector sigF, matrix lambda, matrix z) {
    tau ~ cauchy(0, 0.1);
    sigF ~ cauchy(0, 0.1);
    to_vector(lambda) ~ cauchy(0, 0.1);
    to_vector(z) ~ std_normal();
  }
}
#include data.stan
transformed data {
  int dof = 0;  // normal noise
  int corrects_background = 1;
  real fraction = 0;
  row_vector[B] tp_hF_mean = by_wavelength([-1, -0.5, 0, 0.5, 1], wavelength);
  row_vector[B] beta1_hF_mean = by_wavelength([2, 1, 0, -0.5, -1], wavelength);
  row_vector[B] beta2_hF_mean = by_wavelength([1, 0.3, 0, -1, -1], wavelength);
#include prepare.stan
}
parameters {
  // The population
  real t1_hP, tp_hP, t2_hP, td_hP, alpha_hP, beta1_hP, beta2_hP, beta_dN_hP, beta_dC_hP, Mp_hP, Yb_hP;
  real<lower=0> t1_tau, tp_tau, t2_tau, td_tau, alpha_tau, beta1_tau, beta2_tau, beta_dN_tau, beta_dC_tau,
      Mp_tau, Yb_tau;
  row_vector[B] t1_hF, tp_hF, t2_hF, td_hF, alpha_hF, beta1_hF, beta2_hF, beta_dN_hF, beta_dC_hF, Mp_hF;
  row_vector<lower=0>[B] t1_sigF, tp_sigF, t2_sigF, td_sigF, alpha_sigF, beta1_sigF, beta2_sigF, beta_dN_sigF,
      beta_dC_sigF, Mp_sigF;
  real<lower=0> V_hP;
  row_vector<lower=0>[B] V_hF;
  real delay_during_hP, delay_between_hP;
  real<lower=0> delay_during_tau, delay_between_tau;

  // Each curve
  matrix[S, B] t1_z, tp_z, t2_z, td_z, alpha_z, beta1_z, beta2_z, beta_dN_z, beta_dC_z, Mp_z, Yb_z;
  matrix<lower=0>[S, B] t1_lambda, tp_lambda, t2_lambda, td_lambda, alpha_lambda, beta1_lambda, beta2_lambda,
      beta_dN_lambda, beta_dC_lambda, Mp_lambda, Yb_lambda, V_lambda;

  // Each supernova
  vector[S] delay_z;
  vector<lower=0>[S] delay_lambda;
}
transformed parameters {
  matrix[S, B] t1 = horseshoe(t1_hP, t1_tau, t1_hF, t1_sigF, t1_lambda, t1_z);
  matrix[S, B] tp = horseshoe(log(10) + tp_hP, tp_tau, tp_hF, tp_sigF, tp_lambda, tp_z);
  matrix[S, B] t2 = horseshoe(log(100) + t2_hP, t2_tau, t2_hF, t2_sigF, t2_lambda, t2_z);
  matrix[S, B] td = horseshoe(log(10) + td_hP, td_tau, td_hF, td_sigF, td_lambda, td_z);
  matrix[S, B] alpha = horseshoe(-1 + alpha_hP, alpha_tau, alpha_hF, alpha_sigF, alpha_lambda, alpha_z);
  matrix[S, B] beta1 = horseshoe(-4 + beta1_hP, beta1_tau, beta1_hF, beta1_sigF, beta1_lambda, beta1_z);
  matrix[S, B] beta2 = horseshoe(-4 + beta2_hP, beta2_tau, beta2_hF, beta2_sigF, beta2_lambda, beta2_z);
  matrix[S, B] beta_dN = horseshoe(-3 + beta_dN_hP, beta_dN_tau, beta_dN_hF, beta_dN_sigF,
                                   beta_dN_lambda, beta_dN_z);
  matrix[S, B] beta_dC = horseshoe(-5 + beta_dC_hP, beta_dC_tau, beta_dC_hF, beta_dC_sigF,
                                   beta_dC_lambda, beta_dC_z);
  matrix[S, B] Mp = horseshoe(Mp_hP, Mp_tau, Mp_hF, Mp_sigF, Mp_lambda, Mp_z);
  matrix[S, B] Yb = Yb_hP + Yb_tau * Yb_lambda .* Yb_z;
  matrix[S, B] V = fmin(fmax(rep_matrix(V_hP * V_hF, S) .* V_lambda, exp(-30)), exp(30));
  vector[S] delay = bounded_exp(during .* (delay_during_hP + delay_during_tau * delay_lambda .* delay_z)
                                + (1 - during) .* (delay_between_hP + delay_between_tau * delay_lambda .* delay_z));
}
model {
  [t1_hP, tp_hP, t2_hP, td_hP] ~ normal(0, 0.1);
  [alpha_hP, beta1_hP, beta2_hP, beta_dN_hP, beta_dC_hP, Mp_hP] ~ normal(0, 1);
  t1_hF ~ normal(0, 0.1);
  tp_hF ~ normal(tp_hF_mean, 0.1);
  t2_hF ~ normal(0, 0.1);
  td_hF ~ normal(0, 0.1);
  alpha_hF ~ normal(0, 0.1);
  beta1_hF ~ normal(beta1_hF_mean, 0.1);
  beta2_hF ~ normal(beta2_hF_mean, 0.1);
  beta_dN_hF ~ normal(0, 0.1);
  beta_dC_hF ~ normal(0, 0.1);
  Mp_hF ~ normal(0, 1);
  horseshoe_lp(t1_tau, t1_sigF, t1_lambda, t1_z);
  horseshoe_lp(tp_tau, tp_sigF, tp_lambda, tp_z);
  horseshoe_lp(t2_tau, t2_sigF, t2_lambda, t2_z);
  horseshoe_lp(td_tau, td_sigF, td_lambda, td_z);
  horseshoe_lp(alpha_tau, alpha_sigF, alpha_lambda, alpha_z);
  horseshoe_lp(beta1_tau, beta1_sigF, beta1_lambda, beta1_z);
  horseshoe_lp(beta2_tau, beta2_sigF, beta2_lambda, beta2_z);
  horseshoe_lp(beta_dN_tau, beta_dN_sigF, beta_dN_lambda, beta_dN_z);
  horseshoe_lp(beta_dC_tau, beta_dC_sigF, beta_dC_lambda, beta_dC_z);
  horseshoe_lp(Mp_tau, Mp_sigF, Mp_lambda, Mp_z);

  Yb_hP ~ normal(0, 0.1);
  Yb_tau ~ cauchy(0, 0.01);
  to_vector(Yb_lambda) ~ cauchy(0, 0.1);
  to_vector(Yb_z) ~ std_normal();

  V_hP ~ cauchy(0, 0.001);
  V_hF ~ cauchy(0, 0.1);
  to_vector(V_lambda) ~ cauchy(0, 0.1);

  delay_during_hP ~ normal(0, 0.5);
  delay_between_hP ~ normal(log(100), 1);
  [delay_during_tau, delay_between_tau] ~ cauchy(0, 0.1);
  delay_lambda ~ cauchy(0, 0.1);
  delay_z ~ std_normal();

#include likelihood.stan
}
