description: Squid giant axon of Hodgkin & Huxley 1952 (J. Physiol. 117:500), with rest at -65 mV

time_unit: ms
parameters:
  c_m: 1 uF/cm^2
  g_na: 120 mS/cm^2
  g_k: 36 mS/cm^2
  g_l: 0.3 mS/cm^2
  e_na: 50 mV
  e_k: -77 mV
  e_l: -54.387 mV
  temperature: 6.3 degC
  spike_threshold: 0 mV
inputs:
  i_app: uA/cm^2
capacitance: c_m
states:
  v: -65 mV
  m: alpha_m / (alpha_m + beta_m)
  h: alpha_h / (alpha_h + beta_h)
  n: alpha_n / (alpha_n + beta_n)
equations: |
  dv/dt = (g_na * m^3 * h * (e_na - v) + g_k * n^4 * (e_k - v) + g_l * (e_l - v) + i_app) / c_m
  dm/dt = phi * (alpha_m * (1 - m) - beta_m * m)
  dh/dt = phi * (alpha_h * (1 - h) - beta_h * h)
  dn/dt = phi * (alpha_n * (1 - n) - beta_n * n)
  phi = 3^((temperature - 6.3) / 10)

  alpha_m = 0.1 * (v + 40) / (1 - exp(-(v + 40) / 10))
  beta_m = 4 * exp(-(v + 65) / 18)
  alpha_h = 0.07 * exp(-(v + 65) / 20)
  beta_h = 1 / (1 + exp(-(v + 35) / 10))
  alpha_n = 0.01 * (v + 55) / (1 - exp(-(v + 55) / 10))
  beta_n = 0.125 * exp(-(v + 65) / 80)
events:
  spike:
    when: v > spike_threshold
