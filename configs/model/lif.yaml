description: Leaky integrate-and-fire cell (Lapicque 1907), with typical cortical values

time_unit: ms
parameters:
  c_m: 0.1 nF
  g_l: 0.01 uS
  e_l: -70 mV
  v_th: -50 mV
  v_reset: -70 mV
  t_ref: 2 ms
inputs:
  i_app: nA
capacitance: c_m
states:
  v: e_l
equations: dv/dt = (g_l * (e_l - v) + i_app) / c_m
events:
  spike:
    when: v > v_th
    do: v = v_reset
    refractory: t_ref
