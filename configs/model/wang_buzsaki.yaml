description: Fast-spiking interneuron of Wang & Buzsáki 1996 (J. Neurosci. 16:6402)

time_unit: ms
parameters:
  c_m: 1 uF/cm^2
  g_na: 35 mS/cm^2
  g_k: 9 mS/cm^2
  g_l: 0.1 mS/cm^2
  e_na: 55 mV
  e_k: -90 mV
  e_l: -65 mV
  phi: 5
  spike_threshold: 0 mV
inputs:
  i_app: uA/cm^2
capacitance: c_m
states:
  v: -70 mV
  h: alpha_h / (alpha_h + beta_h)
  n: alpha_n / (alpha_n + beta_n)
equations: |
  dv/dt = (g_na * m^3 * h * (e_na - v) + g_k * n^4 * (e_k - v) + g_l * (e_l - v) + i_app) / c_m
  dh/dt = phi * (alpha_h * (1 - h) - beta_h * h)
  dn/dt = phi * (alpha_n * (1 - n) - beta_n * n)
  m = alpha_m / (alpha_m + beta_m)

  alpha_m = 0.1 * (v + 35) / (1 - exp(-(v + 35) / 10))
  beta_m = 4 * exp(-(v + 60) / 18)
  alpha_h = 0.07 * exp(-(v + 58) / 20)
  beta_h = 1 / (1 + exp(-(v + 28) / 10))
  alpha_n = 0.01 * (v + 34) / (1 - exp(-(v + 34) / 10))
  beta_n = 0.125 * exp(-(v + 44) / 80)
events:
  spike:
    when: v > spike_threshold
