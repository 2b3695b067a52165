description: Continuous theta burst, three biphasic pulses at 50 Hz in every 200 ms

waveform: biphasic
amplitude: 1
width: 0.2 ms
frequency: 50 Hz
burst: {pulses: 3, frequency: 5 Hz}
