description: "Khatoun Fig 8: The electric field on the rat's cortex"
note: a simple head stands in for the paper's MRI-based one; the paper's tissues give about twice its field

field:
  base: rat_head
  measured_probe_field: 25 V/m/mA

measures:
  peak_field: {kind: peak_field}
  probe_field: {kind: probe_field}
  calibrated_peak_field: {kind: peak_field, calibrated: true}
  field_map: {kind: field_map}

figures:
  field_map: {of: field_map, x: x, y: y}
  fields: {of: [peak_field, calibrated_peak_field, probe_field], hue: variable}
