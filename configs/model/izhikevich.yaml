description: Regular-spiking cell of Izhikevich 2003 (IEEE Trans. Neural Netw. 14:1569)

time_unit: ms
parameters:
  a: 0.02 /ms
  b: 0.2 /ms
  c: -65 mV
  d: 8 mV/ms
  v_peak: 30 mV
inputs:
  i_app: mV/ms    # the paper's I, which adds straight to dv/dt
capacitance: 1
states:
  v: -65 mV
  u: b * v
units: {u: mV/ms}
equations: |
  dv/dt = 0.04 * v^2 + 5 * v + 140 - u + i_app
  du/dt = a * (b * v - u)
events:
  spike:
    when: v >= v_peak
    do: [v = c, u += d]
