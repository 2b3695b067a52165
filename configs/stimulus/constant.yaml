description: A steady drive on the model's input, in that input's unit

waveform: constant
amplitude: 1
