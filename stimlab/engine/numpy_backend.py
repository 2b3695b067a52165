"""The reference back end: each operation of a step is one NumPy call over all cells and points."""

from collections import deque
from typing import Any

import numpy as np

from stimlab.engine.batch import Batch
from stimlab.engine.program import Program
from stimlab.engine.simulate import Spikes, join_spikes, sample_steps
from stimlab.equations.expression import STEP, Expr, walk
from stimlab.equations.system import Link, Probe


class NumpyStepper:
    def __init__(self, program: Program, batch: Batch) -> None:
        self.program, self.batch = program, batch
        nodes = walk([STEP, *program.updates, *program.updates.values()], stop=lambda node: not node.varies)
        self.place = {node: number for number, node in enumerate(nodes)}
        self.arrays: list[Any] = [None] * len(nodes)
        fixed = [node for node in nodes if not node.varies]
        for node, array in zip(fixed, batch.evaluate(fixed), strict=True):
            self.arrays[self.place[node]] = _collapsed(array) if node.op != "draw" else array
        for x, start in zip(program.initial, batch.evaluate(program.initial.values()), strict=True):
            self.arrays[self.place[x]] = batch.filled(start, x.domain)

        operations = [node for node in nodes if node.varies and node.args]
        last_use = {arg: node for node in operations for arg in node.args if arg.varies and arg.args}
        for result in program.updates.values():
            last_use.pop(result, None)
        # Dropping each temporary after its last use lets NumPy reuse memory that is still in the cache.
        self.operations = [
            (
                batch.function(node),
                [self.place[arg] for arg in node.args],
                self.place[node],
                [self.place[arg] for arg in node.args if last_use.get(arg) is node],
            )
            for node in operations
        ]
        self.stores = [(self.place[x], self.place[result]) for x, result in program.updates.items()]
        self.couriers = [_Courier(link, batch) for link in program.links]
        work = sum(1000 + batch.count(node.domain) * batch.points for node in operations)
        self.steps_at_once = 1 + 10**8 // (work + 1000)

    def read(self, state: Expr) -> np.ndarray:
        return self.batch.filled(self.arrays[self.place[state]], state.domain)

    def advance(self, first: int, last: int) -> dict[Probe, Any]:
        program, batch = self.program, self.batch
        due = {probe: sample_steps(batch, probe, first, last) for probe in program.samples}
        traces: dict[Probe, Any] = {p: np.empty((batch.points, len(due[p]), batch.count(p.expr.domain))) for p in due}
        spikes = {probe: list[Spikes]() for probe in program.event_times}
        with np.errstate(all="ignore"):
            for step in range(first, last):
                self._step(step)
                for probe, steps in due.items():
                    if step in steps:
                        traces[probe][:, steps.index(step)] = self.read(program.probes[probe]).T
                for logged, found in spikes.items():
                    times = self.read(program.probes[logged])
                    cell, point = np.nonzero(times >= 0)
                    if len(cell):
                        found.append(Spikes(point, cell, times[cell, point]))
        return {**traces, **{probe: join_spikes(found) for probe, found in spikes.items()}}

    def _step(self, step: int) -> None:
        arrays = self.arrays
        arrays[self.place[STEP]] = np.float64(step)
        for function, args, result, finished in self.operations:
            arrays[result] = function(*[arrays[arg] for arg in args])
            for arg in finished:
                arrays[arg] = None
        for x, new in [(x, arrays[result]) for x, result in self.stores]:
            arrays[x] = new
        for courier in self.couriers:
            link = courier.link
            flags = arrays[self.place[link.flags]] = courier.delay(self.read(link.flags))
            if link.arrivals is not None:
                arrays[self.place[link.arrivals]] = courier.weights @ flags


class _Courier:
    """Holds a link's spikes for their delay, and knows where they go."""

    def __init__(self, link: Link, batch: Batch) -> None:
        from scipy.sparse import csr_array

        self.link, wiring = link, batch.wirings[link.edges]
        self.on_the_way = deque([batch.filled(0, link.flags.domain)] * link.delay_steps)
        shape = batch.system.sizes[str(link.edges.target)], batch.count(link.flags.domain)
        self.weights = csr_array((wiring.weights, (wiring.targets, wiring.sources)), shape)

    def delay(self, flags: np.ndarray) -> np.ndarray:
        self.on_the_way.append(flags)
        return self.on_the_way.popleft()


def _collapsed(array: Any) -> Any:
    """A number that all points share is cheaper as a scalar."""
    return array.flat[0] if np.size(array) and np.all(array == array.flat[0]) else array
