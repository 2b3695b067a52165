description: A conductance (t / t_peak) exp(1 - t / t_peak) after each spike, which peaks at the weight

time_unit: ms
parameters:
  t_peak: 2 ms
  e_rev: 0 mV
inputs:
  v_post: mV
states:
  x: 0
  g: 0
equations: |
  dx/dt = -x / t_peak
  dg/dt = (x - g) / t_peak
on_spike: x += exp(1)
output: g * (e_rev - v_post)
output_unit: mV
