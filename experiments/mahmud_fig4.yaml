description: "Mahmud Fig 4: The wiring of a small example, of the small world, and of its background"

sweep:
  wiring:
    conditions:
      example:
        network:
          label: "example: 25 cells with 6 neighbours each, 24% of the edges rewired"
          populations:
            excitatory: {model: mahmud_rs, size: 25}
          projections:
            ring:
              source: excitatory
              target: excitatory
              synapse: ampa
              topology: {rule: watts_strogatz, degree: 6, rewiring: 0.24}
              weight: 0.003 mS/cm^2
      small_world: {network: mahmud_silent}
      with_background: {network: mahmud_printed}

run:
  duration: 0.05 ms    # Only the wiring is wanted, so there is nothing worth compiling.
  backend: numpy

measures:
  graph: {kind: graph}

figures:
  graph: {of: graph, column: wiring}
