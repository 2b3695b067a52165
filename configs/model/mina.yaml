description: Thalamocortical neural mass of Mina et al. 2013 (Front. Comput. Neurosci. 7:94)

# Cortex: pyramidal cells (p), their collaterals (e), fast (i1) and slow (i2) interneurons.
# Thalamus: relay cells (tc), fast (r1) and slow (r2) reticular cells.
time_unit: s
parameters:
  # Synaptic amplitudes. A, B and G are the dysplastic cortex's; a normal one has 3, 50 and 22 mV.
  A: 6 mV
  B: 14 mV
  G: 16.5 mV
  A_th: 3.5 mV
  B_th: 30 mV
  G_th: 22 mV
  A_rt: 3.5 mV
  # Their rates, the inverses of the printed time constants.
  a: 80 1/s
  b: 35 1/s
  g: 180 1/s
  a_th: 100 1/s
  b_th: 20 1/s
  g_th: 150 1/s
  a_rt: 100 1/s
  # The sigmoid.
  e0: 2.5 1/s
  v0: 6 mV
  r: 0.56 1/mV
  # Connections, as c_<source>_<target>.
  c_p_e: 135
  c_e_p: 108
  c_p_i1: 40.5
  c_i1_p: 91.125
  c_p_i2: 33.75
  c_i2_p: 33.75
  c_i2_i1: 13.5             # described in print as fast to slow, which gives no delta rhythm
  c_tc_p: 120
  c_tc_i1: 30
  c_tc_i2: 45
  c_tc_rt: 20               # onto both reticular populations
  c_p_rt: 30                # likewise
  c_p_tc: 20
  c_r1_tc: 35
  c_r2_tc: 5
  # Unspecific input. The SDs are printed as 20 and 35 times the root of 6.
  mu_p: 0 1/s
  mu_tc: 70 1/s
  sigma_p: 20 1/s
  sigma_tc: 35 1/s
  variance_factor: 6
  noise_rate: 1536 Hz       # ASSUMED: the sampling rate at which the noise has those SDs
  # Stimulation.
  s_tc: 5 mV
  s_r1: 4 mV
  s_r2: 4 mV
  stimulus_gain: 14         # FITTED, so that the discharges return near 22 Hz
  tau_s: 0.003 s            # FITTED (printed 0.0048 s), so that 50 Hz fails to suppress and 70 Hz does
  # Short-term depression of the relay cells' synapses on pyramidal cells.
  std_cutoff: 10 Hz
  std_threshold: 0.8 1/s
  std_window: 0.45 s
  tau_depression: 8 s
  tau_recovery: 8 s         # ASSUMED equal to tau_depression
  kappa_min: 0.6            # 1 turns the depression off
  # Levels for the measures; they do not enter the dynamics.
  discharge_level: 6 mV     # CHOSEN
  resting_rate: 0.138 1/s   # the median of rate_tc without stimulation, at the values above
inputs:
  dbs: "1"
states: {
  y0: 0 mV, y1: 0 mV, y2: 0 mV, y3: 0 mV, y4: 0 mV, y5: 0 mV, y6: 0 mV, y7: 0 mV, y8: 0 mV,
  z0: 0 mV/s, z1: 0 mV/s, z2: 0 mV/s, z3: 0 mV/s, z4: 0 mV/s, z5: 0 mV/s, z6: 0 mV/s, z7: 0 mV/s, z8: 0 mV/s,
  s: 0, smooth_rate: 0 1/s, kappa: 1, window_end: 0 s,
}
equations: |
  lfp = y1 + kappa * c_tc_p * y4 - c_i2_p * y2 - c_i1_p * y3
  lfp_tc = y5 - c_r2_tc * y6 - c_r1_tc * y7

  rate_p = 2 * e0 / (1 + exp(r * (v0 - lfp)))
  rate_e = 2 * e0 / (1 + exp(r * (v0 - c_p_e * y0)))
  rate_i1 = 2 * e0 / (1 + exp(r * (v0 - (c_p_i1 * y0 + c_tc_i1 * y4 - c_i2_i1 * y2))))
  rate_i2 = 2 * e0 / (1 + exp(r * (v0 - (c_p_i2 * y0 + c_tc_i2 * y4))))
  rate_tc = 2 * e0 / (1 + exp(r * (v0 - (lfp_tc + s_tc * s))))
  rate_r1 = 2 * e0 / (1 + exp(r * (v0 - (y8 + s_r1 * s))))
  rate_r2 = 2 * e0 / (1 + exp(r * (v0 - (y8 + s_r2 * s))))

  # Nine second-order synaptic filters: y is the potential and z its slope.
  dy0/dt = z0
  dy1/dt = z1
  dy2/dt = z2
  dy3/dt = z3
  dy4/dt = z4
  dy5/dt = z5
  dy6/dt = z6
  dy7/dt = z7
  dy8/dt = z8
  dz0/dt = A * a * rate_p - 2 * a * z0 - a^2 * y0
  dz1/dt = A * a * (c_e_p * rate_e + mu_p) - 2 * a * z1 - a^2 * y1
  dz2/dt = B * b * rate_i2 - 2 * b * z2 - b^2 * y2
  dz3/dt = G * g * rate_i1 - 2 * g * z3 - g^2 * y3
  dz4/dt = A * a * rate_tc - 2 * a * z4 - a^2 * y4
  dz5/dt = A_th * a_th * (c_p_tc * rate_p + mu_tc) - 2 * a_th * z5 - a_th^2 * y5
  dz6/dt = B_th * b_th * rate_r2 - 2 * b_th * z6 - b_th^2 * y6
  dz7/dt = G_th * g_th * rate_r1 - 2 * g_th * z7 - g_th^2 * y7
  dz8/dt = A_rt * a_rt * (c_tc_rt * rate_tc + c_p_rt * rate_p) - 2 * a_rt * z8 - a_rt^2 * y8

  ds/dt = (stimulus_gain * dbs - s) / tau_s

  dsmooth_rate/dt = 2 * pi * std_cutoff * (rate_tc - smooth_rate)
  dkappa/dt = where(t < window_end, where(kappa > kappa_min, -kappa / tau_depression, 0), (1 - kappa) / tau_recovery)

  discharging = lfp > discharge_level
  thalamic_output = kappa * smooth_rate
exponential: [s]    # stimulus_gain and tau_s were fitted with this filter stepped exactly
noise:
  z1: A * a * sigma_p * sqrt(variance_factor / noise_rate)
  z5: A_th * a_th * sigma_tc * sqrt(variance_factor / noise_rate)
events:
  depression: {when: smooth_rate > std_threshold, do: window_end = t + std_window}
units: {lfp: mV, lfp_tc: mV, rate_p: 1/s, rate_tc: 1/s, thalamic_output: 1/s}
