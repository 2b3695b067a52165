# Khatoun, Asamoah & Mc Laughlin 2017 (doi:10.1523/JNEUROSCI.1390-17.2017), with its units mended.
description: Integrate-and-fire pyramidal cell (PyE) that a field polarises, as printed by Khatoun et al. 2017

time_unit: ms
parameters:
  tau: 18 ms
  r: 36 MOhm
  e_l: -60 mV
  v_th: -40 mV
  v_reset: -50 mV
  v_start: {distribution: normal, mean: -57.5 mV, sd: 2.5 mV}
  t_ref: 10 ms
  t_peak: 1.2 ms  # of the conductance that a pulse evokes
  g: {distribution: normal, mean: 0.018 uS, sd: 0.009 uS, min: 0 uS}  # printed in nS; it scales all synapses
  lambda: 0.2 mm
  # The field always shifts the reset. These say whether (1) or not (0) it also shifts the start and the rest.
  shifts_start: 1
  shifts_rest: 0
inputs:
  field: V/m  # positive is anodal
  synaptic: mV  # the sum of each synapse's activation times its driving force
states:
  v: v_start + shifts_start * shift
equations: |
  shift = lambda * field
  dv/dt = (e_l + shifts_rest * shift - v + r * g * synaptic) / tau
events:
  spike:
    when: v >= v_th
    do: v = v_reset + shift
    refractory: t_ref
units: {shift: mV}
