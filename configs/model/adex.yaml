description: Adaptive exponential integrate-and-fire cell of Brette & Gerstner 2005 (J. Neurophysiol. 94:3637)

time_unit: ms
parameters:
  c_m: 0.281 nF
  g_l: 0.03 uS
  e_l: -70.6 mV
  v_t: -50.4 mV
  delta_t: 2 mV
  tau_w: 144 ms
  a: 0.004 uS
  b: 0.0805 nA
  v_reset: -70.6 mV
  v_peak: 20 mV
inputs:
  i_app: nA
capacitance: c_m
states:
  v: e_l
  w: 0 nA
equations: |
  dv/dt = (g_l * (e_l - v_capped) + g_l * delta_t * exp((v_capped - v_t) / delta_t) - w + i_app) / c_m
  dw/dt = (a * (v_capped - e_l) - w) / tau_w

  # The upswing reaches infinity within one step. Uncapped, a stage of that step would overflow, or spoil w.
  v_capped = min(v, min(v_peak, v_t + 50 * delta_t))
events:
  spike:
    when: v > v_peak
    do: [v = v_reset, w += b]
