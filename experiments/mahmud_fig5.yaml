description: "Mahmud Fig 5: Firing of the network under its background alone"
note: Cells 0-159 are excitatory, and 160-199 inhibitory.

network: mahmud_fitted

run:
  duration: 1500 ms
  discard: 500 ms
  dt: 0.05 ms
  method: rk2
  trials: 60

measures:
  firing_rate: {kind: firing_rate, population: [excitatory, inhibitory]}
  cell_rate: {kind: firing_rate, per_cell: true, population: [excitatory, inhibitory]}
  ei_ratio: {kind: ratio, of: firing_rate, numerator: excitatory, denominator: inhibitory, label: E/I ratio}
  synchrony: {kind: synchrony, population: [excitatory, inhibitory]}
  spikes: {kind: spikes, population: [excitatory, inhibitory]}

figures:
  cell_rates: {of: cell_rate, x: trial, y: cell}
  rates: {of: [firing_rate, synchrony]}
  raster: {of: spikes}
