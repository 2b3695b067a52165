description: Hippocampal neural mass of Wendling et al. 2005 (J. Clin. Neurophysiol. 22:343), in background activity

# The values are the defaults of the authors' program, ModelDB 97983.
time_unit: s
parameters:
  A: 3.5 mV    # excitation
  B: 20 mV     # slow, dendritic inhibition
  G: 15 mV     # fast, somatic inhibition
  a: 100 /s
  b: 30 /s
  g: 350 /s
  C: 135
  e0: 2.5 /s
  v0: 6 mV
  r: 0.56 /mV
  p: 90 /s
  p_sd: 30 /s
  p_rate: 512 Hz    # how often that program draws p; white noise of the same power stands in for it
inputs:
  v_stim: mV        # polarises the pyramidal cells; not in the paper
states:
  y0: 0 mV
  y1: 0 mV
  y2: 0 mV
  y3: 0 mV
  y4: 0 mV
  y5: 0 mV/s
  y6: 0 mV/s
  y7: 0 mV/s
  y8: 0 mV/s
  y9: 0 mV/s
units: {lfp: mV, pyramidal_rate: 1/s, excitatory_rate: 1/s, slow_rate: 1/s, fast_rate: 1/s}
equations: |
  lfp = y1 - y2 - y3
  pyramidal_rate = 2 * e0 / (1 + exp(r * (v0 - lfp - v_stim)))
  excitatory_rate = 2 * e0 / (1 + exp(r * (v0 - C * y0)))
  slow_rate = 2 * e0 / (1 + exp(r * (v0 - 0.25 * C * y0)))
  fast_rate = 2 * e0 / (1 + exp(r * (v0 - 0.3 * C * y0 + 0.1 * C * y4)))

  dy0/dt = y5
  dy1/dt = y6
  dy2/dt = y7
  dy3/dt = y8
  dy4/dt = y9
  dy5/dt = A * a * pyramidal_rate - 2 * a * y5 - a^2 * y0
  dy6/dt = A * a * (p + 0.8 * C * excitatory_rate) - 2 * a * y6 - a^2 * y1
  dy7/dt = B * b * 0.25 * C * slow_rate - 2 * b * y7 - b^2 * y2
  dy8/dt = G * g * 0.8 * C * fast_rate - 2 * g * y8 - g^2 * y3
  dy9/dt = B * b * slow_rate - 2 * b * y9 - b^2 * y4
noise:
  y6: A * a * p_sd / sqrt(p_rate)
