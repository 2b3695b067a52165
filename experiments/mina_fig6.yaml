description: "Mina Fig 6: The effects of stimulation when seven synaptic amplitudes are drawn at random"
note: The stimulus's gain and decay were fitted at the central values.

# Each trial draws the amplitudes anew. The axis `spread` sets the bounds.
model:
  base: mina
  parameters:
    spread: 20 percent
    A: {distribution: uniform, low: 4.8 mV, high: 7.2 mV}
    B: {distribution: uniform, low: 11.2 mV, high: 16.8 mV}
    G: {distribution: uniform, low: 13.2 mV, high: 19.8 mV}
    A_th: {distribution: uniform, low: 2.8 mV, high: 4.2 mV}
    B_th: {distribution: uniform, low: 24 mV, high: 36 mV}
    G_th: {distribution: uniform, low: 17.6 mV, high: 26.4 mV}
    A_rt: {distribution: uniform, low: 2.8 mV, high: 4.2 mV}
stimulus: mina_dbs
sweep:
  spread:
    parameter: model.parameters.spread
    values: [5, 10, 20]
    also:
      model.parameters.A.low: 6 * (1 - spread / 100)
      model.parameters.A.high: 6 * (1 + spread / 100)
      model.parameters.B.low: 14 * (1 - spread / 100)
      model.parameters.B.high: 14 * (1 + spread / 100)
      model.parameters.G.low: 16.5 * (1 - spread / 100)
      model.parameters.G.high: 16.5 * (1 + spread / 100)
      model.parameters.A_th.low: 3.5 * (1 - spread / 100)
      model.parameters.A_th.high: 3.5 * (1 + spread / 100)
      model.parameters.B_th.low: 30 * (1 - spread / 100)
      model.parameters.B_th.high: 30 * (1 + spread / 100)
      model.parameters.G_th.low: 22 * (1 - spread / 100)
      model.parameters.G_th.high: 22 * (1 + spread / 100)
      model.parameters.A_rt.low: 3.5 * (1 - spread / 100)
      model.parameters.A_rt.high: 3.5 * (1 + spread / 100)
  frequency: {parameter: stimulus.frequency, label: stimulation frequency, values: [0, 2, 50, 100]}

run: {duration: 70 s, discard: 10 s, dt: 0.1 ms, method: euler, trials: 40}

measures:
  epileptic_activity: {kind: mean, of: discharging, label: share of time in discharges}
  effect_kept:
    kind: formula
    of: where(frequency == 0 or frequency == 50, epileptic_activity >= 0.05, epileptic_activity <= 0.02)
    label: share of draws with the paper's effect
  lfp: {kind: trace, of: lfp, every: 2 ms, last: 2 s, label: cortical LFP}

figures:
  effects: {of: [effect_kept, epileptic_activity], x: spread, hue: frequency}
  signals: {of: lfp, row: trial, column: frequency, select: {spread: 20, trial: [0, 1, 2, 3, 4]}}
