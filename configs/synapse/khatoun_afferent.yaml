description: An excitatory alpha conductance that peaks at the target cell's own t_peak

time_unit: ms
parameters:
  e_rev: 0 mV
inputs:
  v_post: mV
  t_peak_post: ms
states:
  x: 0
  activation: 0
equations: |
  dx/dt = -x / t_peak_post
  dactivation/dt = (x - activation) / t_peak_post
on_spike: x += exp(1)
output: activation * (e_rev - v_post)
output_unit: mV
