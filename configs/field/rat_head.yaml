# The rat of Khatoun, Asamoah & Mc Laughlin 2017 (doi:10.1523/JNEUROSCI.1390-17.2017).
# An ellipsoid of assumed size stands in for the paper's MRI-based head.
geometry: ellipsoid
semi_axes: {x: 12 mm, y: 7.75 mm, z: 5.25 mm}
layers:  # from the outside in
  skull: {thickness: 0.7 mm, conductivity: 0.01 S/m}  # the thickness is assumed
  csf: {thickness: 0.15 mm, conductivity: 1.65 S/m}
brain_conductivity: 0.2 S/m
electrodes:  # x points forwards and y to the side; bregma is at x = 4 mm
  active: {diameter: 4 mm, position: {x: 4.5 mm, y: 2.5 mm}, current: 1 mA}
  return: {diameter: 9 mm, position: {x: -5.5 mm, y: 0 mm}, current: -1 mA}
probe: {x: 7.5 mm, y: 2.5 mm}  # 1 mm ahead of the rim of the active disc
measured_probe_field: null  # the paper measured 25 V/m per mA
mesh_points: 8000
