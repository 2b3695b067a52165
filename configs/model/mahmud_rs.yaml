description: Regular-spiking excitatory cell of Mahmud & Vassanelli 2016 (Front. Neurosci. 10:62)

time_unit: ms
parameters:
  c_m: 1 uF/cm^2
  g_na: 30 mS/cm^2
  g_k: 100 mS/cm^2
  g_l: 0.1 mS/cm^2
  e_na: 60 mV
  e_k: -90 mV
  e_l: -65 mV
  spike_threshold: 0 mV
inputs:
  i_app: uA/cm^2
capacitance: c_m
states:
  v: -65 mV
  h: alpha_h / (alpha_h + beta_h)
  n: alpha_n / (alpha_n + beta_n)
# The rates are as printed, though h rises with depolarisation: they are what gives the paper's results.
# k / exprel(-x / k) is x / (1 - exp(-x / k)), without its 0/0.
equations: |
  dv/dt = (g_na * m^3 * h * (e_na - v) + g_k * n^4 * (e_k - v) + g_l * (e_l - v) + i_app) / c_m
  dh/dt = alpha_h * (1 - h) - beta_h * h
  dn/dt = alpha_n * (1 - n) - beta_n * n
  m = alpha_m / (alpha_m + beta_m)    # instantaneous; the paper prints a dynamic m

  alpha_m = 0.182 * 9 / exprel(-(v + 35) / 9)
  beta_m = 0.124 * 9 / exprel(-(35 - v) / 9)
  alpha_h = 0.024 * 5 / exprel(-(v + 50) / 5)
  beta_h = 0.0091 * 5 / exprel(-(75 - v) / 5)
  alpha_n = 0.2 * 9 / exprel(-(v - 20) / 9)
  beta_n = 0.002 * 9 / exprel(-(20 - v) / 9)
events:
  spike:
    when: v > spike_threshold
