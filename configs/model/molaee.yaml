description: Cortical neural mass of Molaee-Ardekani et al., for sensory evoked potentials under tDCS

# Pyramidal cells (p), fast interneurons (i) and slow interneurons (s, the paper's I').
time_unit: s
parameters:
  # Each postsynaptic potential has a peak height, and rates of decay (1) and rise (2).
  A: 2.5 mV                 # excitatory
  a1: 50 1/s
  a2: 200 1/s
  B: 3 mV                   # slow inhibitory
  b1: 40 1/s
  b2: 100 1/s
  G: 4 mV                   # fast inhibitory
  g1: 100 1/s
  g2: 350 1/s
  # The sigmoids.
  e0: 25 1/s
  r0: 1 1/mV
  v0_p: 8 mV
  v0_i: -4 mV
  v0_s: 1.5 mV
  # Connections, as c_<source>_<target>.
  c_p_p: 100
  c_p_i: 100
  c_p_s: 100
  c_i_p: 25
  c_i_i: 70
  c_s_p: 20
  c_s_i: 40
  c_s_s: 50
  # Subcortical input: its resting rate, its weights, and the air puff's gain on each population.
  subcortical_rate: 2 1/s
  c_p: 20
  c_i: 40
  c_s: 15
  n_p: 1
  n_i: 1.0                  # FITTED to the control response (printed -0.75)
  n_s: 0.875
  # tDCS shifts each population's potential by polarity x shift.
  polarity: 0               # 1 is anodal, -1 cathodal
  shift_p: 4 mV             # The three sizes are SELECTED on the tDCS effects; the paper gives only the signs.
  shift_i: -1 mV
  shift_s: 4 mV
inputs:
  puff: 1/s
states: {
  x_p: 0 mV, x_i: 0 mV, x_s: 0 mV, x_f: 0 mV, e_p: 0 mV, e_i: 0 mV, e_s: 0 mV,
  z_p: 0 mV/s, z_i: 0 mV/s, z_s: 0 mV/s, z_f: 0 mV/s, w_p: 0 mV/s, w_i: 0 mV/s, w_s: 0 mV/s,
}
equations: |
  v_p = c_p_p * x_p - c_i_p * x_i - c_s_p * x_s + c_p * e_p
  v_i = c_p_i * x_p - c_i_i * x_i - c_s_i * x_f + c_i * e_i    # slow cells reach fast ones through the fast kernel
  v_s = c_p_s * x_p - c_s_s * x_s + c_s * e_s
  lfp = -v_p

  rate_p = 2 * e0 / (1 + exp(r0 * (v0_p - v_p - polarity * shift_p)))
  rate_i = 2 * e0 / (1 + exp(r0 * (v0_i - v_i - polarity * shift_i)))
  rate_s = 2 * e0 / (1 + exp(r0 * (v0_s - v_s - polarity * shift_s)))

  # The gains with which each filter's impulse response peaks at A, B or G.
  k_a = A * a2 * exp(a1 * log(a2 / a1) / (a2 - a1))
  k_b = B * b2 * exp(b1 * log(b2 / b1) / (b2 - b1))
  k_g = G * g2 * exp(g1 * log(g2 / g1) / (g2 - g1))

  # Seven second-order filters: x of the populations' output, e of the subcortical input; z and w are their slopes.
  dx_p/dt = z_p
  dx_i/dt = z_i
  dx_s/dt = z_s
  dx_f/dt = z_f
  de_p/dt = w_p
  de_i/dt = w_i
  de_s/dt = w_s
  dz_p/dt = k_a * rate_p - (a1 + a2) * z_p - a1 * a2 * x_p
  dz_i/dt = k_g * rate_i - (g1 + g2) * z_i - g1 * g2 * x_i
  dz_s/dt = k_b * rate_s - (b1 + b2) * z_s - b1 * b2 * x_s
  dz_f/dt = k_g * rate_s - (g1 + g2) * z_f - g1 * g2 * x_f
  dw_p/dt = k_a * (subcortical_rate + n_p * puff) - (a1 + a2) * w_p - a1 * a2 * e_p
  dw_i/dt = k_a * (subcortical_rate + n_i * puff) - (a1 + a2) * w_i - a1 * a2 * e_i
  dw_s/dt = k_a * (subcortical_rate + n_s * puff) - (a1 + a2) * w_s - a1 * a2 * e_s
units: {lfp: mV, v_p: mV, v_i: mV, v_s: mV, rate_p: 1/s, rate_i: 1/s, rate_s: 1/s}
