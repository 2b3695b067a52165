description: "Molaee-Ardekani Fig 4: The potential evoked by an air puff, without tDCS"
note: The puff, and its gain on fast interneurons, were fitted to this response.

model: molaee
stimulus: molaee_puff

run: {duration: 1200 ms, discard: 980 ms, dt: 0.02 ms, method: rk4}

measures:
  lfp:
    kind: trace
    of: lfp
    label: evoked potential
    every: 0.1 ms
    time_zero: ${stimulus.onset}
    baseline: true
  peaks:
    kind: evoked_peaks
    of: lfp
    time_zero: ${stimulus.onset}
    latched_when: rate_p > e0

figures:
  evoked_potential: {of: lfp, limits: {time: [-20 ms, 150 ms]}}
