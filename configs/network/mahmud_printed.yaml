description: Mahmud's small world with the printed weights, kept active by 30 background cells
label: printed weights; only the background's weight is fitted, to the baseline excitatory rate

base: mahmud_silent

populations:
  background: {model: mahmud_background, size: 30}

# Each background cell reaches its own random half. The paper gives no weight for this.
projections:
  background_to_e:
    source: background
    target: excitatory
    synapse: ampa
    topology: {rule: fixed_out_degree, degree: 80}
    weight: 1.33 mS/cm^2    # fitted
    normalise: true
  background_to_i:
    source: background
    target: inhibitory
    synapse: ampa
    topology: {rule: fixed_out_degree, degree: 20}
    weight: 1.33 mS/cm^2    # fitted
    normalise: true
