# The map of Mahmud & Vassanelli 2016. The amplitudes are in the stimulus's own unit: mV for `sine`.
amplitude:
  parameter: stimulus.amplitude
  values:
    - {start: 10, stop: 60, step: 1}
frequency:
  parameter: stimulus.frequency
  values:
    - {start: 1 Hz, stop: 50 Hz, step: 1 Hz}
    - {start: 52 Hz, stop: 150 Hz, step: 2 Hz}
    - {start: 155 Hz, stop: 300 Hz, step: 5 Hz}
    - {start: 325 Hz, stop: 500 Hz, step: 25 Hz}
