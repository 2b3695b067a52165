"""Trains of rectangular pulses. Each step gets the share of a pulse that it covers, so charge is exact."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stimlab.config.base import Block, Count, Hertz, In, Milliseconds, Name
from stimlab.equations.expression import (
    ONE,
    STEP,
    ZERO,
    Expr,
    call,
    clip,
    constant,
    floor,
    maximum,
    minimum,
    where,
)  # fmt: skip
from stimlab.equations.scope import DT
from stimlab.errors import InputError
from stimlab.stimulus.signal import TWO_PI, Context, Signal, Waveform, Window, held_slope

_SLACK = 1e-9  # ms: what just fits must not be lost to rounding.


class Burst(Block):
    """Groups pulses: at a `frequency`, or `locked_to` a sine at chosen `phases`."""

    pulses: Count
    """In each burst."""
    frequency: Hertz | None = None
    locked_to: Name | None = None
    """The part whose phase the bursts follow."""
    phases: Annotated[list[Annotated[float, In("cycle")]], Field(min_length=1, max_length=200)] | None = None
    """Where each burst starts, taken in turn; a bare number is in cycles."""
    cycles: Count = 1
    """One burst in every so many cycles."""

    @model_validator(mode="after")
    def _one_rhythm(self) -> Self:
        if (self.frequency is None) == (self.locked_to is None) or (self.locked_to is None) != (self.phases is None):
            raise InputError("", "bursts need one rhythm", "Give either frequency, or locked_to with phases.")
        if self.frequency is not None and self.cycles != 1:
            raise InputError("cycles", "this goes with locked_to", "Remove it, and lower the frequency.")
        return self


@dataclass(frozen=True)
class _Clock:
    """Numbers the pulses from 0. Times are in ms."""

    latest: Callable[[Expr], Expr]  # the last pulse to have started by a time
    start: Callable[[Expr], Expr]  # of a pulse
    frequency: Expr  # of the pulses, or of their bursts
    period: Expr  # from pulse to pulse


@dataclass(frozen=True)
class _Phase:
    delay: Expr
    width: Expr
    height: Expr  # relative to the amplitude


class Pulses(Waveform):
    """Monophasic pulses."""

    waveform: Literal["pulses"]
    width: Milliseconds | None = None
    """Only pulses that act as presynaptic spikes may go without."""
    frequency: Hertz | None = None
    """0 Hz means no pulses. A single pulse (`count: 1`) needs none."""
    count: Count | None = None
    """Of pulses in all. By default, as many as fit whole in `duration`."""
    burst: Burst | None = None

    def _phases(self, context: Context) -> list[_Phase]:
        return [_Phase(ZERO, ZERO if self.width is None else self._positive(context, "width", "ms"), ONE)]

    def signal(self, context: Context) -> Signal:
        window, amplitude = self._window(context), self._number(context, "amplitude", context.unit)
        phases = self._phases(context)
        length = phases[-1].delay + phases[-1].width
        if self.width is not None:
            shortest = minimum(phases[0].width, phases[-1].width)
            context.settings.expect(
                shortest >= DT * (1 - 1e-9),
                context.path,
                "run.dt cannot resolve a phase shorter than one step",
                "Its charge is kept, but spread over the step. Lower run.dt.",
            )
        clock = self._clock(context, window, length)
        last = self._last_pulse(context, window, clock, length)

        def pulse_at(time: Expr) -> Expr:
            return clip(clock.latest(time), 0, maximum(last, 0))

        def size(pulse: Expr) -> Expr:
            """A ramp scales each pulse as a whole, which keeps it balanced."""
            return window.envelope(clock.start(pulse) + length / 2 - window.onset)

        def covered(phase: _Phase, weight: Callable[[Expr], Expr]) -> Expr:
            """The weighted share of this step that one phase of the pulses covers."""
            times = STEP * DT, (STEP + 1) * DT
            first, second = map(pulse_at, times)
            before, after = (clip(time - clock.start(pulse_at(time)) - phase.delay, 0, phase.width) for time in times)
            time_on = (after - before + (second - first) * phase.width) * weight(first)
            if weight(first) != weight(second):
                time_on += after * (weight(second) - weight(first))
            return time_on * (where(last >= 0, 1, 0) / DT)

        def starts(shared: bool) -> Expr:
            def so_far(step: Expr) -> Expr:
                pulse = minimum(clock.latest((step + (1 if shared else 0.5)) * DT), last)
                share = clip(step + 1 - clock.start(pulse) / DT, 0, 1) if shared else ONE
                return where(pulse >= 0, pulse + share, 0)

            context.settings.require(
                clock.period >= 2 * DT, context.path, "pulses come under two steps apart", "Lower run.dt."
            )
            return (so_far(STEP) - so_far(STEP - 1)) * size(pulse_at((STEP + 1) * DT))

        value = amplitude * sum((phase.height * covered(phase, size) for phase in phases), ZERO)
        sizes = [call("absolute", amplitude * phase.height) * covered(phase, size) for phase in phases]
        squares = [phase.height * phase.height * covered(phase, lambda k: size(k) * size(k)) for phase in phases]
        return Signal(
            value,
            held_slope(value),
            sum(sizes, ZERO),
            amplitude * amplitude * sum(squares, ZERO),
            covered(_Phase(ZERO, length, ONE), lambda pulse: ONE),
            window.onset,
            None if self.duration is None and self.count is None else self._end(window, clock, last),
            frequency=clock.frequency,
            amplitude=amplitude,
            charge_per_phase=amplitude * phases[0].width,
            pulses=starts,
        )

    def _clock(self, context: Context, window: Window, length: Expr) -> _Clock:
        if self.frequency is None:
            alone = ZERO if self.count is None else self._number(context, "count", "1") <= 1
            context.settings.require(alone, f"{context.path}.frequency", "this key is missing", "Give it, or count: 1.")
        frequency = constant(1e-9) if self.frequency is None else self._not_negative(context, "frequency", "Hz")
        period = 1000 / maximum(frequency, 1e-9)
        context.settings.require(
            length <= period + _SLACK,
            context.path,
            "the pulse is longer than its period",
            "Shorten the phases, or lower the frequency.",
        )
        steady = _Clock(
            lambda t: floor((t - window.onset) / period),
            lambda k: window.onset + k * period,
            frequency,
            period,
        )
        return steady if self.burst is None else _in_bursts(self.burst, context, window.onset, period, length, steady)

    def _last_pulse(self, context: Context, window: Window, clock: _Clock, length: Expr) -> Expr:
        """Its number; -1 if there is none. A pulse that the train's end would cut is left out whole."""
        last = constant(math.inf)
        if self.count is not None:
            last = self._positive(context, "count", "1") - 1
            context.settings.require(floor(last) >= last, f"{context.path}.count", "must be whole", "Round it.")
        if window.end is not None:
            # Without a width, a pulse exactly at the end belongs to the next train.
            fitting = clock.latest(window.end - length + (-_SLACK if self.width is None else _SLACK))
            context.settings.require(fitting >= 0, context.path, "no whole pulse fits in the duration", "Lengthen it.")
            last = minimum(last, fitting)
        return last if self.frequency is None else where(self._not_negative(context, "frequency", "Hz") > 0, last, -1)

    def _end(self, window: Window, clock: _Clock, last: Expr) -> Expr:
        """When the next pulse would have come, or the end of the duration."""
        return clock.start(last + 1) if window.end is None else minimum(window.end, clock.start(last + 1))


def _in_bursts(burst: Burst, context: Context, onset: Expr, period: Expr, length: Expr, steady: _Clock) -> _Clock:
    settings, path = context.settings, f"{context.path}.burst"
    pulses = settings.positive(f"{path}.pulses", burst.pulses, "1")
    settings.require(floor(pulses) >= pulses, f"{path}.pulses", "must be whole", "Round it.")
    phases = [phase % 1 for phase in burst.phases or [0.0]]
    if burst.locked_to is None:
        cycle, origin = 1000 / settings.positive(f"{path}.frequency", burst.frequency, "Hz"), onset
    else:
        leader = context.other_part(burst.locked_to, f"{path}.locked_to")
        if leader.frequency is None:
            raise InputError(f"{path}.locked_to", f"'{burst.locked_to}' has no phase", "Name a sine.")
        settings.require(leader.frequency > 0, f"{path}.locked_to", "a part at 0 Hz has no cycles", "Raise it.")
        cycle = 1000 / leader.frequency
        phase_zero = leader.onset - leader.phase / TWO_PI * cycle
        origin = phase_zero - floor((phase_zero - onset + _SLACK) / cycle) * cycle
    frame = cycle * burst.cycles
    settings.require(
        max(phases) * cycle + (pulses - 1) * period + length <= frame + _SLACK,
        path,
        "a burst is longer than the time until the next",
        "Use fewer or faster pulses, or rarer bursts.",
    )

    def burst_start(number: Expr) -> Expr:
        turn, phase = number - floor((number + 0.5) / len(phases)) * len(phases), constant(phases[0])
        for position, later in enumerate(phases[1:], start=1):
            phase = where(call("equal", turn, position), later, phase)
        return origin + number * frame + phase * cycle

    def latest(time: Expr) -> Expr:
        number = floor((time - origin) / frame)
        return number * pulses + clip(floor((time - burst_start(number)) / period), -1, pulses - 1)

    def start(pulse: Expr) -> Expr:
        number = floor((pulse + 0.5) / pulses)
        return burst_start(number) + (pulse - number * pulses) * period

    return replace(steady, latest=latest, start=start, frequency=1000 / frame)


class Biphasic(Pulses):
    """Charge-balanced pulses: the amplitude for `width`, a gap, then the opposite charge."""

    waveform: Literal["biphasic"]  # type: ignore[assignment]
    width: Milliseconds
    gap: Milliseconds = 0.0
    second_width: Milliseconds | None = None
    """By default `width`. A longer second phase is lower in proportion."""

    def _phases(self, context: Context) -> list[_Phase]:
        first = self._positive(context, "width", "ms")
        second = first if self.second_width is None else self._positive(context, "second_width", "ms")
        gap = self._not_negative(context, "gap", "ms")
        return [_Phase(ZERO, first, ONE), _Phase(first + gap, second, -first / second)]
