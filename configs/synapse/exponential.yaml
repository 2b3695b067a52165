description: A conductance that jumps by the weight at each spike, and decays

time_unit: ms
parameters:
  tau: 5 ms
  e_rev: 0 mV
inputs:
  v_post: mV
states:
  g: 0
equations: dg/dt = -g / tau
on_spike: g += 1
output: g * (e_rev - v_post)
output_unit: mV
