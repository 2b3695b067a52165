description: Mahmud's small world of 160 excitatory and 40 inhibitory cells, with the printed weights and no background
label: printed weights, no background; nothing fitted

populations:
  excitatory: {model: mahmud_rs, size: 160}
  inhibitory: {model: mahmud_fs, size: 40}

topologies:
  # The paper's 33 neighbours cannot be split between two sides.
  ring: {rule: watts_strogatz, degree: 32, rewiring: 0.165, ring: [excitatory, inhibitory]}

# The paper gives no weight for NMDA, so it takes AMPA's.
projections:
  ampa_to_e:
    source: excitatory
    target: excitatory
    synapse: ampa
    topology: ring
    weight: 0.003 mS/cm^2
    normalise: true
  ampa_to_i:
    source: excitatory
    target: inhibitory
    synapse: ampa
    topology: ring
    weight: 0.003 mS/cm^2
    normalise: true
  nmda_to_e:
    source: excitatory
    target: excitatory
    synapse: nmda
    topology: ring
    weight: 0.003 mS/cm^2
    normalise: true
  nmda_to_i:
    source: excitatory
    target: inhibitory
    synapse: nmda
    topology: ring
    weight: 0.003 mS/cm^2
    normalise: true
  gaba_to_e:
    source: inhibitory
    target: excitatory
    synapse: gaba_a
    topology: ring
    weight: 0.003 mS/cm^2
    normalise: true
  gaba_to_i:
    source: inhibitory
    target: inhibitory
    synapse: gaba_a
    topology: ring
    weight: 0.0036 mS/cm^2
    normalise: true
