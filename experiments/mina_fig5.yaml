description: "Mina Fig 5: Simulated signals under thalamic stimulation, their band features, and three clusters"
note: All signals are simulated; the paper clusters a patient's. The stimulus's gain and decay were fitted.

model: mina
stimulus: mina_dbs
sweep:
  frequency: {parameter: stimulus.frequency, label: stimulation frequency, values: [0, 2, 50, 70, 100, 150]}

run: {duration: 110 s, discard: 10 s, dt: 0.1 ms, method: euler}

measures:
  epileptic_activity: {kind: mean, of: discharging, label: share of time in discharges}
  lfp: {kind: trace, of: lfp, every: 1 ms, last: 4 s, label: cortical LFP}
  spectrum: {kind: spectrum, of: lfp, every: 0.5 ms, high: 128 Hz, label: power density of the LFP}
  delta_power: {kind: band_power, of: lfp, every: 0.5 ms, low: 0.5 Hz, high: 4 Hz}
  features: {kind: band_features, of: lfp, every: 0.5 ms, segment: 5 s, per_segment: true}
  cluster: {kind: clusters, of: [features_slow, features_medium, features_fast], count: 3}

figures:
  signals: {of: lfp, row: frequency}
  spectra: {of: spectrum, hue: frequency}
  features: {of: [features_medium, features_fast], x: features_slow, hue: frequency}
  clusters: {of: [features_medium, features_fast], x: features_slow, hue: cluster}
  membership: {of: cluster, x: segment, y: frequency}
