description: High-frequency random noise stimulation (tRNS); the amplitude is the RMS

waveform: noise
amplitude: 1
low_frequency: 100 Hz
high_frequency: 640 Hz
