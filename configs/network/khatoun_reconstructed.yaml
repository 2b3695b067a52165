# The printed network does not invert. These two changes were selected, among over a thousand readings,
# because they do. They are a guess at what the authors ran: see docs/reproduction.md.
base: khatoun_printed
description: The network of Khatoun et al. 2017, with two changes that give its inversion
label: reconstructed, not as printed (two changes, selected to give the paper's inversion)

populations:
  pyramidal:
    model:
      base: khatoun_pyramidal
      parameters: {shifts_start: 0, shifts_rest: 1}
  fast_spiking:
    model:
      base: khatoun_fast_spiking
      parameters:
        shifts_start: 0
        shifts_rest: 1
        g: {distribution: normal, mean: 0.0513 uS, sd: 0.009 uS, min: 0 uS}  # the pyramidal cells' SD
