description: A train of monophasic pulses on the model's input, in that input's unit

waveform: pulses
amplitude: 1
width: 1 ms
frequency: 10 Hz
