base: khatoun_pyramidal
description: Integrate-and-fire fast-spiking interneuron (FSI), as printed by Khatoun et al. 2017

parameters:
  tau: 9 ms
  r: 18 MOhm
  t_ref: 3 ms
  t_peak: 0.4 ms
  g: {distribution: normal, mean: 0.0513 uS, sd: 0.0256 uS, min: 0 uS}
  lambda: 0.1 mm
