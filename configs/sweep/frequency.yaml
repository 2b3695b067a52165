# The 138 frequencies of Mahmud & Vassanelli 2016.
frequency:
  parameter: stimulus.frequency
  values:
    - {start: 1 Hz, stop: 50 Hz, step: 1 Hz}
    - {start: 52 Hz, stop: 150 Hz, step: 2 Hz}
    - {start: 155 Hz, stop: 300 Hz, step: 5 Hz}
    - {start: 325 Hz, stop: 500 Hz, step: 25 Hz}
