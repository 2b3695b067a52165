"""One whole time step of a System, as the new value of each state in terms of the old ones.

The order within a step: arriving spikes act, probes look, the integrator moves, noise is added, events fire.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from stimlab.engine.integrators import METHODS, States, exponential_euler
from stimlab.equations.algebra import margin
from stimlab.equations.expression import (
    ONE,
    STAGE,
    STEP,
    ZERO,
    Expr,
    call,
    clip,
    constant,
    draw,
    maximum,
    minimum,
    state,
    substitute,
    substitute_all,
    value,
    walk,
    where,
)  # fmt: skip
from stimlab.equations.rewrite import simplify
from stimlab.equations.system import Accumulate, Event, EventTimes, Link, Probe, Sample, System

FIRST_MEASURED, END = value("first measured step"), value("steps")
_MEASURING = (STEP >= FIRST_MEASURED) & (STEP < END)


@dataclass
class Program:
    initial: States
    links: list[Link]
    updates: States = field(default_factory=dict)
    probes: dict[Probe, Expr] = field(default_factory=dict)  # the state in which each probe's value stands
    watched: list[Expr] = field(default_factory=list)  # states that stay finite unless the run diverges

    def keep(self, key: str, update: Expr, start: Expr = ZERO, like: Expr | None = None) -> Expr:
        """Add a state for the engine's own bookkeeping."""
        slot = state(key, (update if like is None else like).domain)
        self.initial[slot], self.updates[slot] = start, update
        return slot

    @property
    def samples(self) -> list[Sample]:
        return [probe for probe in self.probes if isinstance(probe, Sample)]

    @property
    def event_times(self) -> list[EventTimes]:
        return [probe for probe in self.probes if isinstance(probe, EventTimes)]


def build_program(system: System, method: str, probes: Iterable[Probe]) -> Program:
    program = Program(dict(system.initial), system.links, watched=list(system.initial))
    moved = _integrate(system, method)
    program.updates.update(moved)
    fired, fraction = _fire_events(system, program, moved)
    for link in system.links:
        program.initial[link.flags], program.updates[link.flags] = ZERO, fired[link.event.fired]
        if link.arrivals is not None:
            program.initial[link.arrivals] = program.updates[link.arrivals] = ZERO

    # So far the states stood for their values after arriving spikes. Probes see those values too.
    for number, probe in enumerate(dict.fromkeys(probes)):
        program.probes[probe] = _add_probe(program, f"(probe {number})", probe, fired, fraction)
    updates = simplify(substitute_all(program.updates.values(), system.jumps))
    program.updates = dict(zip(program.updates, updates, strict=True))
    program.initial = dict(zip(program.initial, simplify(list(program.initial.values())), strict=True))
    return program


def _wait(event: Event) -> Expr:
    """The steps of refractory time that are left."""
    return ZERO if event.refractory_steps == ZERO else state(f"{event.name} (wait)", event.domain)


def _integrate(system: System, method: str) -> States:
    def unless_held(held: Expr, change: Expr) -> Expr:
        for event in system.events:
            change = where(_wait(event) > 0, 0, change) if held in event.held else change
        return change

    rates = simplify([unless_held(x, rate) for x, rate in system.derivatives.items()])

    def slope(x: States, stage: float) -> States:
        return dict(zip(x, substitute_all(rates, {**x, STAGE: constant(stage)}), strict=True))

    start = {x: x for x in system.derivatives}
    moved = {x: x for x in system.initial} | METHODS[method](slope, start, system.dt)
    if method == "euler" and system.exponential:
        moved |= {x: new for x, new in exponential_euler(slope, start, system.dt).items() if x in system.exponential}
    for x, size in system.noise.items():
        kick = call("noise", draw("key", f"noise {x.domain.name} {x.data}", x.domain), STEP)
        moved[x] += unless_held(x, substitute(size, {STAGE: ZERO}) * call("sqrt", system.dt) * kick)
    return moved


def _fire_events(system: System, program: Program, moved: States) -> tuple[States, States]:
    """Apply the events. Returns, by `event.fired`, whether each fired and how far into the step."""

    def at_end(expr: Expr, states: States) -> Expr:
        return substitute(expr, {**states, STAGE: ONE})

    fired, fraction, after = {}, {}, dict(moved)
    for event in system.events:
        was_true = state(f"{event.name} (was true)", event.domain)
        fires = at_end(event.condition, moved) & ~was_true
        fires = fires if _wait(event) == ZERO else fires & (_wait(event) <= 0)
        fired[event.fired] = call("number", fires)
        before, now = (
            substitute(margin(event.condition), {STAGE: ZERO}),
            at_end(margin(event.condition), moved),
        )
        # Linear within the step. The offset keeps a condition that never crossed (0/0) at the step's start.
        fraction[event.fired] = clip(before / minimum(before - now, -1e-300), 0, 1)
        if any(node.op in ("sqrt", "log", "quotient", "power") for node in walk([event.condition])):
            # A comparison with NaN is false, which would pass for a silent cell.
            undefined = state(f"{event.name} (undefined)", event.domain)
            program.watched.append(program.keep(undefined.data, where(call("equal", now, now), undefined, now)))
        for x, new_value in event.assignments:
            after[x] = where(fires, at_end(new_value, after), after[x])

    for event in system.events:
        was_true = state(f"{event.name} (was true)", event.domain)
        is_true = at_end(event.condition, after)
        if _wait(event) != ZERO:
            # A condition that turns true during the refractory time still fires when that is over.
            is_true = is_true & (was_true | (_wait(event) <= 0))
            wait = where(fired[event.fired], at_end(event.refractory_steps, after), maximum(_wait(event) - 1, 0))
            program.keep(_wait(event).data, wait, like=was_true)
        program.keep(was_true.data, call("number", is_true), like=was_true)

    for x in moved:
        if after[x] != moved[x]:
            # A reset would wipe out an overflow, so remember it: 0 * inf is NaN.
            overflow = state(f"{x.data} (overflow)", x.domain)
            program.watched.append(program.keep(overflow.data, overflow + 0 * moved[x]))
    program.updates.update(after)
    return fired, fraction


def _add_probe(program: Program, key: str, probe: Probe, fired: States, fraction: States) -> Expr:
    if isinstance(probe, EventTimes):
        event = probe.event.fired
        return program.keep(key, where(fired[event] & _MEASURING, STEP + fraction[event], -1), like=event)
    seen = call("number", substitute(probe.expr, {**fired, STAGE: ZERO}))
    if isinstance(probe, Accumulate):
        so_far = state(key, probe.expr.domain)
        if probe.how == "sum":
            return program.keep(key, where(_MEASURING, so_far + seen, so_far))
        start = constant(float("inf") if probe.how == "minimum" else -float("inf"))
        return program.keep(key, where(STEP >= FIRST_MEASURED, call(probe.how, so_far, seen), so_far), start)
    return program.keep(key, seen, like=probe.expr)
