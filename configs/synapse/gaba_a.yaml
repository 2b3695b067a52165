description: Graded GABA-A synapse, opened by the presynaptic potential (Mahmud & Vassanelli 2016)

base: ampa
parameters:
  tau_rise: 0.5 ms
  tau_decay: 10 ms
  e_rev: -70 mV
