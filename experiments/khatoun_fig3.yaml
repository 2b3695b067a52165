description: "Khatoun Fig 3: The effect of tACS against the rate of the probing train"

network: khatoun_reconstructed  # or khatoun_printed, which does not invert
stimulus: khatoun_tacs  # 0.4 mA, which is 32 V/m

sweep:
  pulse_rate:
    parameter: stimulus.parts.train.frequency
    values: [{start: 300 Hz, stop: 900 Hz, step: 100 Hz}]
    also: {run.duration: 9000 / pulse_rate + 10}  # until 10 ms after the tenth pulse
  phase:
    parameter: stimulus.parts.tacs.phase
    unit: cycle
    values: [{start: 0, stop: 0.875, step: 0.125}]
    label: tACS phase

run: {dt: 0.05 ms, method: rk2, trials: 100}

measures:
  spike_count: {kind: spike_count, population: pyramidal, label: pyramidal spikes}
  excitability: {kind: excitability, of: spike_count}
  modulation: {kind: modulation, of: excitability}

figures:
  excitability: {of: excitability, x: phase, column: pulse_rate}
  modulation: {of: modulation}
