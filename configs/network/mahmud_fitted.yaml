description: Mahmud's small world with weights and noise fitted to the paper's eight mean rates
label: fitted weights, not the paper's; weights, noise and wiring are fitted to its eight mean rates

# This is a fit, not a reading of the paper: recurrent AMPA is about 5000 times the printed weight.
base: mahmud_printed

populations:
  background:
    model:
      parameters: {sigma: 42}

topologies:
  ring: {repeats: 4}    # four times 40 excitatory cells, then 10 inhibitory ones

projections:
  ampa_to_e: {weight: 17.5 mS/cm^2}
  ampa_to_i: {weight: 14 mS/cm^2}
  nmda_to_e: {weight: 0.01 mS/cm^2}
  nmda_to_i: {weight: 0.045 mS/cm^2}
  gaba_to_e: {weight: 1.7 mS/cm^2}
  gaba_to_i: {weight: 0.0036 mS/cm^2}
  background_to_e: {weight: 0.39 mS/cm^2, topology: {rule: random_subset, fraction: 0.5}}
  background_to_i: {weight: 0.10 mS/cm^2, topology: {rule: random_subset, fraction: 0.5}}
