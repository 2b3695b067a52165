description: Graded AMPA synapse, opened by the presynaptic potential (Mahmud & Vassanelli 2016)

time_unit: ms
parameters:
  tau_rise: 0.2 ms
  tau_decay: 2 ms
  e_rev: 0 mV
inputs:
  v_pre: mV
  v_post: mV
states:
  s: 0
equations: |
  release = (1 + tanh(v_pre / 10)) / 2
  ds/dt = release * (1 - s) / tau_rise - s / tau_decay
output: s * (e_rev - v_post)
output_unit: mV
