"""Turn a stimulus into signals, and attach each to the inputs that it drives."""

from dataclasses import replace
from typing import TYPE_CHECKING

from stimlab.config import units
from stimlab.equations.cells import Cells, choose_populations
from stimlab.equations.expression import ZERO, maximum
from stimlab.equations.settings import Settings
from stimlab.equations.system import System
from stimlab.errors import InputError, suggest
from stimlab.network.synapses import Synapses
from stimlab.stimulus.pulses import Pulses
from stimlab.stimulus.routes import Route
from stimlab.stimulus.schema import Sum
from stimlab.stimulus.signal import Context, Signal, Target, Waveform

if TYPE_CHECKING:
    from stimlab.config.experiment import Experiment


class Stimulation:
    """The signals of an experiment's stimulus, by part. A stimulus without parts has one, named "stimulus"."""

    def __init__(self, experiment: "Experiment", populations: dict[str, Cells], system: System, settings: Settings):
        self.experiment, self.populations = experiment, populations
        self.system, self.settings = system, settings
        self.signals: dict[str, Signal] = {}
        self.units: dict[str, str] = {}
        self.synapses: list[Synapses] = []
        self._building: list[str] = []
        stimulus = experiment.stimulus
        self.parts: dict[str, Waveform] = (
            stimulus.parts if isinstance(stimulus, Sum) else {"stimulus": stimulus} if stimulus else {}
        )
        for part in self.parts:
            self.signal(part, "stimulus")

    def signal(self, part: str, place: str) -> Signal:
        """Built on first use, since one part may be locked to another, or blanked by it."""
        if part not in self.parts:
            raise InputError(place, f"the stimulus has no part '{part}'", suggest(part, self.parts))
        if part in self._building:
            raise InputError(place, f"'{part}' depends on itself", "Name another part.")
        if part not in self.signals:
            self._building.append(part)
            self.signals[part] = self._build(part, self.parts[part])
            self._building.pop()
        return self.signals[part]

    def _build(self, part: str, waveform: Waveform) -> Signal:
        run = self.experiment.run
        path = f"stimulus.parts.{part}" if isinstance(self.experiment.stimulus, Sum) else "stimulus"
        routes = self._routes(waveform, path)
        _check_spikes(waveform, routes, path)
        unit = self.units[part] = waveform.unit or (routes[0].unit if routes else units.unit_of(waveform.amplitude))
        context = Context(path, unit, self.settings, run.dt, run.steps, run.seed, self.system.tables, self.signal)
        signal = waveform.signal(context)
        if waveform.blank_during:
            signal = _blanked(signal, [self._blanker(other, path) for other in waveform.blank_during])
        for route in routes:
            factor = units.scale(unit, route.unit)
            if factor is None:
                problem = f"one amplitude cannot be in both {unit} and {route.unit}"
                raise InputError(route.path, problem, "Give each kind of target its own part.")
            if route.target.synapse is None:
                route.drive(signal, factor)
            else:
                self.synapses.append(route.drive_synapses(signal, factor, self.system, path))
        return signal

    def _routes(self, waveform: Waveform, path: str) -> list[Route]:
        """One for each population of each target."""
        assert self.experiment.stimulus is not None
        targets, owner = (
            (waveform.targets, path) if waveform.targets else (self.experiment.stimulus.targets, "stimulus")
        )
        if targets and not self.populations:
            raise InputError(f"{owner}.targets", "there is no model to drive", "Choose one, like model=mahmud_fs.")
        by_place = {f"{owner}.targets.{number}": target for number, target in enumerate(targets or [])}
        return [
            Route(target, cells, place, self.settings, self.experiment.field)
            for place, target in (by_place or {f"{path}.targets": Target()}).items()
            for cells in choose_populations(self.populations, target.population, f"{place}.population")
        ]

    def _blanker(self, part: str, path: str) -> Signal:
        signal = self.signal(part, f"{path}.blank_during")
        if self.parts[part].is_instantaneous:
            raise InputError(f"{path}.blank_during", f"the pulses of '{part}' take no time", "Give them a width.")
        return signal


def _check_spikes(waveform: Waveform, routes: list[Route], path: str) -> None:
    as_spikes = [route for route in routes if route.target.synapse is not None]
    if as_spikes and (not isinstance(waveform, Pulses) or waveform.blank_during):
        raise InputError(as_spikes[0].path, "only plain pulses can act as spikes", "Use waveform: pulses.")
    if waveform.is_instantaneous and not (as_spikes and as_spikes == routes):
        raise InputError(f"{path}.width", "this key is missing", "Give each pulse's length, like 0.2 ms.")


def _blanked(signal: Signal, others: list[Signal]) -> Signal:
    on = maximum(1 - sum((other.active for other in others), ZERO), 0)
    scaled = ("value", "slope", "mean_size", "mean_square", "active")
    return replace(signal, **{key: getattr(signal, key) * on for key in scaled})
