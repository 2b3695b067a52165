base: khatoun_train
description: Ten pulses at one phase of tACS, which is so slow that it is held at that phase

parts:
  tacs:
    waveform: sine
    amplitude: 0.4 mA
    frequency: 0 Hz
    phase: 0 cycle
    # The paper's sine starts downwards: it is cathodal at phase 0.25 and anodal at 0.75.
    targets: {input: field, field: 80 V/m/mA, gain: -1}
