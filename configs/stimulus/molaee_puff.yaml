description: The air puff of Molaee-Ardekani et al. as a volley of subcortical input, after 1 s of settling

waveform: pulses
count: 1
onset: 1000 ms
amplitude: 10 1/s           # FITTED to the control response, as is the width; the paper gives neither
width: 4 ms
