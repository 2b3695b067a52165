description: Ten pulses that act as presynaptic spikes, in a field that is constant while they last

parts:
  train:
    waveform: pulses
    amplitude: 1  # times each cell's own conductance
    frequency: 300 Hz
    count: 10
    targets: {input: synaptic, coupling: spikes, synapse: khatoun_afferent}
  tacs:
    waveform: constant
    amplitude: 0 V/m  # positive is anodal
    targets: {input: field}
