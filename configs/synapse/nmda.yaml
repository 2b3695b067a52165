description: Graded NMDA synapse whose opening the magnesium block slows (Mahmud & Vassanelli 2016)

time_unit: ms
parameters:
  tau_rise: 1 ms
  tau_decay: 100 ms
  e_rev: 0 mV
  block: 3.57
inputs:
  v_pre: mV
  v_post: mV
states:
  z: 0
equations: |
  release = (1 + tanh(v_pre / 10)) / 2
  unblocked = 1 / (1 + block * exp(-0.062 * v_post))
  dz/dt = release * unblocked * (1 - z) / tau_rise - z / tau_decay
output: z * (e_rev - v_post)
output_unit: mV
