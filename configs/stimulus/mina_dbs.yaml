description: The thalamic pulse train of Mina et al. 2013; 0 Hz is no stimulation

waveform: pulses
amplitude: 1
width: 1 ms
frequency: 0 Hz
