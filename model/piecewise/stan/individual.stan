// The `individual` prior: no pooling. The bands of a supernova share its explosion date and nothing else.
// Every *_z is a standard normal deviate.
functions {
#include functions.stan
}
#include data.stan
transformed data {
  int dof = 0;  // normal noise
  int corrects_background = 0;
  real fraction = 0;
  matrix[S, B] tp_centre = rep_matrix(by_wavelength(log([5, 8, 14, 20, 30]), wavelength), S);
  matrix[S, B] beta1_centre = rep_matrix(by_wavelength([-2.1, -2.3, -3.3, -3.8, -4.0], wavelength), S);
  matrix[S, B] beta1_width = rep_matrix(by_wavelength([0.6, 0.8, 1.2, 1.5, 2.0], wavelength), S);
  matrix[S, B] beta2_centre = rep_matrix(by_wavelength([-3.3, -4.0, -4.2, -4.5, -4.9], wavelength), S);
  matrix[S, B] beta2_width = rep_matrix(by_wavelength([0.9, 0.9, 1.1, 1.5, 1.5], wavelength), S);
#include prepare.stan
}
parameters {
  matrix[S, B] t1_z, tp_z, t2_z, td_z, alpha_z, beta1_z, beta2_z, beta_dN_z, beta_dC_z, Mp_z, Yb_z, V_z;
  vector[S] delay_z;
}
transformed parameters {
  matrix[S, B] t1 = bounded_exp(0.3 * t1_z);
  matrix[S, B] tp = bounded_exp(tp_centre + 0.3 * tp_z);
  matrix[S, B] t2 = bounded_exp(log(100) + 0.3 * t2_z);
  matrix[S, B] td = bounded_exp(log(10) + 0.5 * td_z);
  matrix[S, B] alpha = bounded_exp(-1 + 0.3 * alpha_z);
  matrix[S, B] beta1 = bounded_exp(beta1_centre + beta1_width .* beta1_z);
  matrix[S, B] beta2 = bounded_exp(beta2_centre + beta2_width .* beta2_z);
  matrix[S, B] beta_dN = bounded_exp(-3 + 0.5 * beta_dN_z);
  matrix[S, B] beta_dC = bounded_exp(-5 + beta_dC_z);
  matrix[S, B] Mp = bounded_exp(1.5 * Mp_z);
  matrix[S, B] Yb = Yb_unit .* Yb_z;
  matrix[S, B] V = unit .* bounded_exp(-0.5 + V_z);
  vector[S] delay = bounded_exp(during * log(4) + (1 - during) * log(30) + delay_z);
}
model {
  to_vector(t1_z) ~ std_normal();
  to_vector(tp_z) ~ std_normal();
  to_vector(t2_z) ~ std_normal();
  to_vector(td_z) ~ std_normal();
  to_vector(alpha_z) ~ std_normal();
  to_vector(beta1_z) ~ std_normal();
  to_vector(beta2_z) ~ std_normal();
  to_vector(beta_dN_z) ~ std_normal();
  to_vector(beta_dC_z) ~ std_normal();
  to_vector(Mp_z) ~ std_normal();
  to_vector(Yb_z) ~ std_normal();
  to_vector(V_z) ~ std_normal();
  delay_z ~ std_normal();

#include likelihood.stan
}
