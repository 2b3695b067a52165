description: "Khatoun Fig 6A, inset: The EPSP of each cell type to one pulse"

network:
  label: cells as printed, with units and the synaptic sign mended
  populations:  # each with its mean conductance, at rest
    pyramidal:
      model: {base: khatoun_pyramidal, parameters: {g: 0.018 uS, v_start: -60 mV}}
    fast_spiking:
      model: {base: khatoun_fast_spiking, parameters: {g: 0.0513 uS, v_start: -60 mV}}
stimulus:
  base: khatoun_train
  parts: {train: {count: 1}}

run: {duration: 60 ms, dt: 0.05 ms, method: rk2}

measures:
  epsp: {kind: trace, of: v - e_l, label: EPSP}
