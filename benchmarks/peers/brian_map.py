"""The Fig 1 map in Brian2. Argument: the duration in ms."""

import sys

import brian2 as b2
from brian_cells import build_and_serve, cells
from shared import CELLS, map_points

groups = [cells(population, *map_points()) for population in CELLS]
monitors = [b2.SpikeMonitor(group, record=False) for group in groups]
build_and_serve(b2.Network(groups, monitors), float(sys.argv[1]), lambda: [sum(m.count[:].sum() for m in monitors)])
