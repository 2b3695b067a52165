description: "Mahmud Fig 7: Spikes per cycle of each cell of the active network, against amplitude at 5, 26 and 52 Hz"

network: mahmud_fitted
stimulus:
  base: sine
  targets:
    - {population: [excitatory, inhibitory], coupling: capacitive}    # not the background

sweep:
  frequency:
    parameter: stimulus.frequency
    values: [5 Hz, 26 Hz, 52 Hz]
  amplitude:
    parameter: stimulus.amplitude
    values: [{start: 10 mV, stop: 60 mV, step: 1 mV}]

run:
  duration: 1500 ms
  discard: 500 ms
  dt: 0.05 ms
  method: rk2

measures:
  spikes_per_cycle: {kind: spikes_per_cycle, per_cell: true, population: [excitatory, inhibitory]}
  firing_rate: {kind: firing_rate, population: [excitatory, inhibitory]}
  ei_ratio: {kind: ratio, of: firing_rate, numerator: excitatory, denominator: inhibitory, label: E/I ratio}
