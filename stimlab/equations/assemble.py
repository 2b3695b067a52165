"""From a validated Experiment to its System."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from stimlab.config.model import Model
from stimlab.equations.cells import Cells
from stimlab.equations.expression import STAGE, STEP, ZERO, Expr, substitute, walk
from stimlab.equations.scope import DT
from stimlab.equations.settings import Settings
from stimlab.equations.system import System
from stimlab.errors import InputError
from stimlab.network.projections import connect
from stimlab.stimulus.coupling import Stimulation

if TYPE_CHECKING:
    from stimlab.config.experiment import Experiment

LONE_POPULATION = "model"  # The name of the only cell where there is no network.


@dataclass(frozen=True)
class Assembly:
    """A System, with the named parts that measures refer to."""

    system: System
    settings: Settings
    populations: dict[str, Cells]
    stimulation: Stimulation


def assemble(experiment: "Experiment") -> Assembly:
    settings, run = Settings(), experiment.run
    settings.number("run.dt", run.dt, "ms")
    settings.structural.add("run.dt")
    populations = {
        name: Cells(name, size, model, path, settings) for name, (size, model, path) in _models(experiment).items()
    }
    system = System(DT, {name: cells.size for name, cells in populations.items()})
    stimulation = Stimulation(experiment, populations, system, settings)
    synapses = list(stimulation.synapses)
    if experiment.network is not None:
        for name in experiment.network.projections:
            synapses.append(connect(experiment.network, name, populations, system, settings, run.dt, run.seed))
    try:
        for cells in populations.values():
            cells.add_to(system)
        for synapse in synapses:
            synapse.add_to_system()
        _start_from_numbers(system)
    except RecursionError:
        raise InputError("model", "its names depend on each other in too long a chain", "Merge some lines.") from None
    return Assembly(system, settings, populations, stimulation)


def _models(experiment: "Experiment") -> dict[str, tuple[int, Model, str]]:
    """Each population's size, its model, and that model's path."""
    shared = experiment.model
    if experiment.network is None:
        return {} if shared is None else {LONE_POPULATION: (1, shared, "model")}
    found = {}
    for name, population in experiment.network.populations.items():
        path = f"network.populations.{name}.model"
        if population.model is not None:
            found[name] = population.size, population.model, path
        elif shared is not None:
            found[name] = population.size, shared, "model"
        else:
            raise InputError(path, "this key is missing", "Name a model, or give the experiment a `model:`.")
    if shared is not None and all(path != "model" for _, _, path in found.values()):
        raise InputError("model", "no population uses it", f"Set {next(iter(found.values()))[2]} instead.")
    return found


def _start_from_numbers(system: System) -> None:
    """A start may refer to other states' starts and to the stimulus at time zero. Put those in."""
    done: dict[Expr, Expr] = {}

    def resolve(x: Expr, waiting: list[Expr]) -> Expr:
        if x in waiting:
            cycle = " -> ".join(state.data.split()[-1] for state in [*waiting[waiting.index(x) :], x])
            raise InputError("states", f"these starts depend on each other in a cycle: {cycle}", "Give one a number.")
        if x not in done:
            others = {y: resolve(y, [*waiting, x]) for y in walk([system.initial[x]]) if y.op == "state"}
            done[x] = substitute(system.initial[x], {**others, STEP: ZERO, STAGE: ZERO})
        return done[x]

    system.initial = {x: resolve(x, []) for x in system.initial}
