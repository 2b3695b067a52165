description: "Mahmud Fig 6: The silent and the active network under 38 mV at 5, 26 and 52 Hz"
note: Silent uses the printed weights and active the fitted ones, as no one set gives both. This is one trial, and active trials differ widely; see mahmud_fig8.

stimulus:
  base: sine
  targets:
    - {population: [excitatory, inhibitory], coupling: capacitive}    # not the background

sweep:
  condition:
    conditions:
      silent: {network: mahmud_silent}
      active: {network: mahmud_fitted}
  frequency:
    parameter: stimulus.frequency
    values: [5 Hz, 26 Hz, 52 Hz]

run:
  duration: 1500 ms
  discard: 500 ms
  dt: 0.05 ms
  method: rk2

measures:
  spikes: {kind: spikes, population: [excitatory, inhibitory]}
  firing_rate: {kind: firing_rate, population: [excitatory, inhibitory]}
  ei_ratio: {kind: ratio, of: firing_rate, numerator: excitatory, denominator: inhibitory, label: E/I ratio}
  phase_locking: {kind: phase_locking, population: [excitatory, inhibitory]}
  synchrony: {kind: synchrony, population: [excitatory, inhibitory]}

figures:
  rasters: {of: spikes, row: frequency, column: condition}
  rates: {of: [firing_rate, phase_locking, synchrony], x: frequency, hue: population, column: condition}
  ei_ratio: {of: ei_ratio, x: frequency, hue: condition}
