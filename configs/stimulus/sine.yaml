description: A sinusoidal potential across the membrane, as in Mahmud & Vassanelli 2016

waveform: sine
amplitude: 38 mV    # half of peak to peak
frequency: 26 Hz
phase: -90 deg      # starts at a trough, so the potential is A (1 - cos wt)
targets:
  - coupling: capacitive
