data {
  int<lower=1> S;                       // supernovae
  int<lower=1> B;                       // bands
  int<lower=0> N;                       // points, sorted by supernova and band, each curve's limits last
  array[S, B] int<lower=1> first;       // each curve's first point
  array[S, B] int<lower=0> n_points;
  array[S, B] int<lower=0> n_measured;  // those that are not limits
  vector[N] day;                        // rest-frame days after the supernova's reference date
  vector[N] lum;                        // absolute AB magnitude = -2.5 log10(1e7 lum)
  vector<lower=0>[N] lum_err;
  vector[S] redshift;
  vector<lower=0, upper=1>[S] during;   // 1 if it exploded during a season
  row_vector[B] wavelength;             // Angstrom
  matrix<lower=0>[S, B] unit;           // each curve's median error
  matrix<lower=0>[S, B] Yb_unit;        // the same, or next to nothing for an SN with no baseline
  vector[16] knots;                     // rest-frame days after the explosion, from 0
  array[S, B] vector[16] kcorrection;   // mag: linear between knots, constant after the last
}
