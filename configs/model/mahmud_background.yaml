description: Noisy Izhikevich cell that supplies background spikes in Mahmud & Vassanelli 2016

time_unit: ms
parameters:
  a: 0.1
  b: 0.2
  v_peak: 30 mV
  v_reset: -65 mV
  d: 2
  sigma: 9.59    # mV per sqrt(ms): the paper's variance of 4.6, read as added to v at each step of 0.05 ms
states:
  v: -65 mV
  u: b * v
equations: |
  dv/dt = 0.04 * v^2 + 5 * v + 140 - u
  du/dt = a * (b * v - u)
noise:
  v: sigma
events:
  spike:
    when: v >= v_peak
    do: [v = v_reset, u += d]
