description: "Khatoun Fig 7: The coupled populations in a cathodal or anodal field, at a low and a high rate"

network: khatoun_reconstructed
stimulus: khatoun_train

sweep:
  pulse_rate:
    parameter: stimulus.parts.train.frequency
    values: [300 Hz, 700 Hz]
    also: {run.duration: 9000 / pulse_rate + 10}  # until 10 ms after the tenth pulse
  field:
    parameter: stimulus.parts.tacs.amplitude
    values: [-30 V/m, 0 V/m, 30 V/m]  # cathodal, none, anodal

run: {dt: 0.05 ms, method: rk2, trials: 50}

measures:
  spike_count: {kind: spike_count}
  spikes: {kind: spikes}
  voltage: {kind: trace, of: v, every: 0.1 ms, cells: [0, 1], label: membrane potential}

figures:
  voltage: {of: voltage, hue: cell, row: pulse_rate, column: field, select: {cell: [0, 1, 100]}}
  spikes: {of: spikes, row: pulse_rate, column: field}
  spike_count: {of: spike_count, x: field, hue: population, column: pulse_rate}
