description: Excitatory and inhibitory populations of Wilson & Cowan 1972 (Biophys. J. 12:1), on their limit cycle

time_unit: ms
parameters:
  tau_e: 8 ms
  tau_i: 8 ms
  c1: 16    # E onto E
  c2: 12    # I onto E
  c3: 15    # E onto I
  c4: 3     # I onto I
  a_e: 1.3
  theta_e: 4
  a_i: 2
  theta_i: 3.7
  r_e: 1
  r_i: 1
  P: 1.25
  Q: 0
inputs:
  p_stim: "1"    # adds to P
states:
  E: 0
  I: 0
equations: |
  dE/dt = (-E + (1 - offset_e - r_e * E) * response_e) / tau_e
  dI/dt = (-I + (1 - offset_i - r_i * I) * response_i) / tau_i
  response_e = 1 / (1 + exp(-a_e * (c1 * E - c2 * I + P + p_stim - theta_e))) - offset_e
  response_i = 1 / (1 + exp(-a_i * (c3 * E - c4 * I + Q - theta_i))) - offset_i

  # With these, no input gives no response. The paper's k, the largest response, is 1 - offset.
  offset_e = 1 / (1 + exp(a_e * theta_e))
  offset_i = 1 / (1 + exp(a_i * theta_i))
