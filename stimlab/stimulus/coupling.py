"""Turn a stimulus into signals, and attach each to the inputs that it drives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from stimlab.config import units
from stimlab.equations.cells import Cells, choose_populations
from stimlab.equations.expression import Expr, constant, maximum
from stimlab.equations.settings import Settings
from stimlab.equations.system import System
from stimlab.errors import InputError, suggest
from stimlab.network.synapses import Synapses, weight_unit
from stimlab.stimulus.pulses import Pulses
from stimlab.stimulus.schema import Sum
from stimlab.stimulus.signal import Context, Signal, Target, Waveform

if TYPE_CHECKING:
    from stimlab.config.experiment import Experiment


@dataclass(frozen=True)
class _Route:
    """One target of one part, in one population."""

    unit: str  # in which the amplitude arrives here
    attach: Callable[[Signal, float], None]  # takes the factor from the amplitude's unit to `unit`


class Stimulation:
    """The signals of an experiment's stimulus, by part. A stimulus without parts has one, named "stimulus"."""

    def __init__(self, experiment: "Experiment", populations: dict[str, Cells], system: System, settings: Settings):
        self.experiment, self.populations, self.system, self.settings = (
            experiment,
            populations,
            system,
            settings,
        )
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
        stimulus, run = self.experiment.stimulus, self.experiment.run
        assert stimulus is not None
        path = f"stimulus.parts.{part}" if isinstance(stimulus, Sum) else "stimulus"
        targets, owner = (waveform.targets, path) if waveform.targets else (stimulus.targets, "stimulus")
        if targets and not self.populations:
            raise InputError(f"{owner}.targets", "there is no model to drive", "Choose one, like model=mahmud_fs.")
        routes = [
            self._route(target, cells, waveform, f"{owner}.targets.{number}" if targets else "", path)
            for number, target in enumerate(targets or [Target()])
            for cells in choose_populations(self.populations, target.population, f"{owner}.targets.{number}.population")
        ]
        unit = self.units[part] = waveform.unit or (routes[0].unit if routes else units.unit_of(waveform.amplitude))
        context = Context(path, unit, self.settings, run.dt, run.steps, run.seed, self.system.tables, self.signal)
        signal = self._blanked(waveform.signal(context), waveform, path)
        for route in routes:
            factor = units.scale(unit, route.unit)
            if factor is None:
                raise InputError(
                    f"{owner}.targets",
                    f"one amplitude cannot be in both {unit} and {route.unit}",
                    "Give each kind of target its own part.",
                )
            route.attach(signal, factor)
        return signal

    def _blanked(self, signal: Signal, waveform: Waveform, path: str) -> Signal:
        if not waveform.blank_during:
            return signal
        others = [self.signal(part, f"{path}.blank_during").active for part in waveform.blank_during]
        on = maximum(1 - sum(others, constant(0)), 0)
        return replace(
            signal,
            **{key: getattr(signal, key) * on for key in ("value", "slope", "mean_size", "mean_square")},
        )

    def _route(self, target: Target, cells: Cells, waveform: Waveform, path: str, part_path: str) -> _Route:
        place = path or f"{part_path}.targets"
        key = cells.choose_input(target.input, f"{place}.input" if path else place)
        gain = self.settings.number(f"{path}.gain", target.gain, "1") if path else constant(1)
        unit = cells.model.inputs[key]
        if (target.coupling == "spikes") != (target.synapse is not None):
            raise InputError(place, "coupling: spikes and a synapse go together", "Give both, or neither.")
        if target.synapse is not None:
            if not isinstance(waveform, Pulses) or waveform.blank_during or target.field is not None:
                raise InputError(place, "only plain pulses can act as spikes", "Use waveform: pulses.")
            return _Route(
                weight_unit(unit, target.synapse),
                partial(self._as_spikes, target, cells, key, gain, path, part_path),
            )
        if isinstance(waveform, Pulses) and waveform.width is None:
            raise InputError(f"{part_path}.width", "this key is missing", "Give each pulse's length, like 0.2 ms.")

        capacitive = target.coupling == "capacitive"
        if capacitive:
            capacitance, capacitance_unit = cells.capacitance(f"{place}.coupling")
            factor = units.scale(units.product((capacitance_unit, 1), ("mV/ms", 1)), unit)
            if factor is None:
                raise InputError(
                    place,
                    f"a capacitance in {capacitance_unit} cannot drive '{key}', which is in {unit}",
                    "Mend the units, or use coupling: direct.",
                )
            gain, unit = gain * capacitance * factor, "mV"
        gain, unit = self._through_field(target, gain, unit, place)

        def attach(signal: Signal, factor: float) -> None:
            cells.drive(key, lambda: gain * factor * (signal.slope if capacitive else signal.value))

        return _Route(unit, attach)

    def _through_field(self, target: Target, gain: Expr, unit: str, path: str) -> tuple[Expr, str]:
        """Go back from a potential to the field that causes it, and from that to the electrode's current."""

        def factor(key: str, gives: str) -> float:
            found = units.scale(gives, unit)
            if found is None:
                advice = (
                    "Drive an input in mV." if gives == "mV" else "Add a polarisation_length, or drive an input in V/m."
                )
                raise InputError(f"{path}.{key}", f"this gives {gives}, but the input is in {unit}", advice)
            return found

        if target.polarisation_length is not None:
            length = self.settings.number(f"{path}.polarisation_length", target.polarisation_length, "mm")
            gain, unit = gain * length * factor("polarisation_length", "mV"), "V/m"
        if target.field in ("peak", "probe"):
            gain, unit = gain * self._solved_field(target, path) * factor("field", "V/m"), "mA"
        elif target.field is not None:
            gain, unit = (
                gain * self.settings.number(f"{path}.field", target.field, "V/m/mA") * factor("field", "V/m"),
                "mA",
            )
        return gain, unit

    def _solved_field(self, target: Target, path: str) -> Expr:
        from stimlab.field import solve

        if self.experiment.field is None:
            raise InputError(f"{path}.field", "there is no field to solve", "Add a `field:` block, or give V/m per mA.")
        solved = solve(self.experiment.field)
        per_milliamp = solved.peak_normal if target.field == "peak" else solved.probe_field
        self.settings.structural.add(f"{path}.field")
        return self.settings.number(f"{path}.field", per_milliamp * solved.calibration_factor, "V/m/mA")

    def _as_spikes(
        self,
        target: Target,
        cells: Cells,
        key: str,
        gain: Expr,
        path: str,
        part_path: str,
        signal: Signal,
        factor: float,
    ) -> None:
        assert target.synapse is not None and signal.pulses is not None
        synapses = Synapses(target.synapse, f"{path}.synapse", self.settings, self.system, cells)
        output = synapses.from_pulses(signal.pulses, owner=f"{part_path} {path} {cells.name}")
        cells.drive(key, lambda: gain * factor * signal.amplitude * output())
        self.synapses.append(synapses)
