description: Charge-balanced pulses with an interphase gap, as in DBS

waveform: biphasic
amplitude: 1
width: 0.1 ms
gap: 0.1 ms
frequency: 130 Hz
