description: Cortical column of Jansen & Rit 1995 (Biol. Cybern. 73:357), in its alpha rhythm

time_unit: s
parameters:
  A: 3.25 mV
  B: 22 mV
  a: 100 /s
  b: 50 /s
  C: 135
  e0: 2.5 /s
  v0: 6 mV
  r: 0.56 /mV
  p: 220 /s    # steady here; the paper draws it from 120 to 320 /s
inputs:
  v_stim: mV   # polarises the pyramidal cells; not in the paper
states:
  y0: 0 mV
  y1: 0 mV
  y2: 0 mV
  y3: 0 mV/s
  y4: 0 mV/s
  y5: 0 mV/s
units: {lfp: mV, pyramidal_rate: 1/s, excitatory_rate: 1/s, inhibitory_rate: 1/s}
equations: |
  lfp = y1 - y2
  pyramidal_rate = 2 * e0 / (1 + exp(r * (v0 - lfp - v_stim)))
  excitatory_rate = 2 * e0 / (1 + exp(r * (v0 - C * y0)))
  inhibitory_rate = 2 * e0 / (1 + exp(r * (v0 - 0.25 * C * y0)))

  dy0/dt = y3
  dy1/dt = y4
  dy2/dt = y5
  dy3/dt = A * a * pyramidal_rate - 2 * a * y3 - a^2 * y0
  dy4/dt = A * a * (p + 0.8 * C * excitatory_rate) - 2 * a * y4 - a^2 * y1
  dy5/dt = B * b * 0.25 * C * inhibitory_rate - 2 * b * y5 - b^2 * y2
