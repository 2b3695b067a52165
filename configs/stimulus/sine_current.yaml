description: A sine on the model's input, in that input's unit

waveform: sine
amplitude: 1
frequency: 10 Hz
