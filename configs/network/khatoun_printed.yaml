description: Pyramidal cells, each inhibited by ten interneurons (Khatoun et al. 2017)
label: as printed, with units and the synaptic sign mended

populations:
  pyramidal: {model: khatoun_pyramidal, size: 100}
  fast_spiking: {model: khatoun_fast_spiking, size: 100}
projections:
  inhibition:
    source: fast_spiking
    target: pyramidal
    input: synaptic
    synapse: {base: alpha, parameters: {t_peak: 2 ms, e_rev: -75 mV}}
    topology: {rule: fixed_in_degree, degree: 10}
    weight: 1  # the paper's synaptic efficiency, w
