"""Khatoun, Asamoah & Mc Laughlin 2017, J. Neurosci. 37:9389. docs/reproduction.md states the tolerances."""

from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

import stimlab
from stimlab.papers.claim import Claim, Results, within

CELL_TYPES = ("pyramidal", "fast_spiking")
CLEAR = 5.0  # percent: a modulation of this size is an effect, and a smaller one is little effect
SILENT = 1.0  # spikes per trial, of all 100 cells together
_INVERTED = "sweep.pulse_rate.values=[700]"


def claims(results: Results) -> Iterator[Claim]:
    yield from _cells(results)
    yield from _uncoupled(results)
    yield from _inversion(results)
    yield from _mechanism(results)
    yield from _amplitude(results)
    yield from _field(results)


def half_width(trace: xr.DataArray) -> float:
    above = trace.time.values[trace.values >= trace.values.max() / 2]
    return float(above[-1] - above[0])


def _listed(values: Iterable[float] | xr.DataArray, form: str = ".1f") -> str:
    return ", ".join(f"{float(value):{form}}" for value in values)


def _cells(results: Results) -> Iterator[Claim]:
    epsps = [results("khatoun_fig6_epsp").epsp.sel(population=name) for name in CELL_TYPES]
    sizes, widths = [float(epsp.max()) for epsp in epsps], [half_width(epsp) for epsp in epsps]
    met = all(within(size, 5, 0.1) for size in sizes)
    yield Claim("Fig 6A: EPSP of PyE and FSI", "5, 5 mV", f"{_listed(sizes, '.2f')} mV", met, "predicted")
    met = within(widths[0], 17, 0.1) and within(widths[1], 8, 0.1)
    yield Claim("Fig 6A: their half-widths", "17, 8 ms", f"{_listed(widths)} ms", met, "predicted")

    thresholds = results("khatoun_fig6a").threshold_epsp
    pyramidal, fast = (thresholds.sel(cell_type=name) for name in CELL_TYPES)
    shown = {"pulse_rate": [200, 300, 900]}
    yield Claim(
        "Fig 6A: thresholds fall with rate, and the FSI's is higher",
        "5 mV lies between them at 300 pps",
        f"at 200, 300, 900 pps: PyE {_listed(pyramidal.sel(shown))}; FSI {_listed(fast.sel(shown))} mV",
        bool((thresholds.diff("pulse_rate") < 0).all() and (fast > pyramidal).all())
        and bool(pyramidal.sel(pulse_rate=300) < 5 < fast.sel(pulse_rate=300)),
        "predicted",
    )


def _uncoupled(results: Results) -> Iterator[Claim]:
    counts = results("khatoun_fig6").spike_count.squeeze("efficiency").mean("trial", skipna=False)
    pyramidal, fast = (counts.sel(population=name) for name in CELL_TYPES)
    quiet = fast.sel(field=0, pulse_rate=[200, 300])
    met = bool((quiet < SILENT).all())
    yield Claim("Fig 6B: FSIs are silent at 200 and 300 pps", "0 spikes", _listed(quiet), met, "selected")
    anodal = float(fast.sel(field=30, pulse_rate=300))
    text = "Figs 6B, 7A: FSIs are silent at 300 pps in an anodal 30 V/m"
    yield Claim(text, "0 spikes", f"{anodal:.1f}", anodal < SILENT, "selected")

    curve = pyramidal.sel(field=0, pulse_rate=slice(200, 700))
    per_cell = results(
        "khatoun_fig6",
        "+measures.spike_count.per_cell=true",
        "+measures.spike_count.population=pyramidal",
        "sweep.pulse_rate.values=[300,400,700]",
        "stimulus.parts.tacs.amplitude=0",
    ).spike_count
    twice = (per_cell >= 2).sum("cell").mean("trial", skipna=False).squeeze().values
    yield Claim(
        "Fig 6B: PyE spikes have a bump, from cells that fire twice",
        "at 300-400 pps",
        f"{_listed(curve, '.0f')} spikes at 200-700 pps; {_listed(twice, '.0f')} cells fire twice at 300, 400, 700",
        float(curve.idxmax()) in (300, 400) and bool(min(twice[:2]) > 2 * twice[2]),
        "selected",
    )


def _inversion(results: Results) -> Iterator[Claim]:
    fig3 = results("khatoun_fig3")
    high_rates = [700, 800, 900]

    def row(text: str, paper: str, modulation: xr.DataArray, met: xr.DataArray) -> Claim:
        return Claim(text, paper, f"M {_listed(modulation, '+.1f')}%", bool(met.all()), "selected")

    low, high = (fig3.modulation.sel(pulse_rate=rates) for rates in ([300], high_rates))
    yield row("Fig 3: anodal tACS excites at 300 pps", "M > 0 (fitted phase 0.5)", low, low > CLEAR)
    yield row("Fig 3: the effect inverts at 700, 800, 900 pps", "M < 0 (fitted phase 0)", high, high < -CLEAR)
    printed = results("khatoun_fig3", "network=khatoun_printed").modulation.sel(pulse_rate=high_rates)
    measured, met = f"M {_listed(printed, '+.1f')}%", bool((printed < -CLEAR).all())
    yield Claim("Fig 3: the same, with the network **as printed**", "M < 0", measured, met, "predicted")
    at_400, between = (fig3.modulation.sel(pulse_rate=rates) for rates in ([400], [500, 600]))
    yield row("Fig 3: little effect at 400 pps (of the fitted sine)", "about 0", at_400, abs(at_400) < CLEAR)
    yield row("Fig 3: no inversion yet at 500 and 600 pps", "about 0 at 500", between, between > -CLEAR)

    fig4 = results("khatoun_fig4").modulation
    for rat, rate in zip(fig4.rat.values, (500, 600), strict=True):
        pair = fig4.sel(rat=rat, pulse_rate=[300, rate])
        yield row(f"Fig 4, {rat}: 300 against {rate} pps", "inverts", pair, pair * np.array([1, -1]) > CLEAR)

    weights = [0.5, 1, 1.7, 2]
    modulation = results(
        "khatoun_fig3",
        f"+sweep.efficiency={{parameter:network.projections.inhibition.weight,values:{weights}}}",
        "sweep.pulse_rate.values=[300,350,375,400,450,500,600]",
        "run.trials=50",
    ).modulation
    rates = [_first_fall_through_zero(modulation.sel(efficiency=weight)) for weight in weights]
    yield Claim(
        "Stronger inhibition inverts at lower rates (direction only)",
        "no number given",
        f"M changes sign at {_listed(rates, '.0f')} pps for w = {_listed(weights, 'g')}",
        bool((np.diff(rates) < 0).all()),
        "selected",
    )


def _first_fall_through_zero(modulation: xr.DataArray) -> float:
    values, rates = modulation.values, modulation.pulse_rate.values
    falls = np.flatnonzero((values[:-1] > 0) & (values[1:] <= 0))
    if not falls.size:
        return np.nan
    around = [falls[0] + 1, falls[0]]
    return float(np.interp(0, values[around], rates[around]))


def _mechanism(results: Results) -> Iterator[Claim]:
    fig7 = results("khatoun_fig7")
    counts = fig7.spike_count.sel(pulse_rate=700).mean("trial", skipna=False)
    pyramidal, fast = (counts.sel(population=name) for name in CELL_TYPES)
    trains = stimlab.spike_trains(fig7).sel(pulse_rate=700).transpose("field", "trial", "cell")
    trains = trains.isel(cell=trains.cell_population.values == "fast_spiking")
    early = [np.mean([np.sort(np.concatenate(cells))[:10].mean() for cells in trials]) for trials in trains.values]
    yield Claim(
        "Fig 7B: from -30 to +30 V/m, FSIs fire more and earlier, and PyEs less",
        "no number in the text",
        f"FSI {_listed(fast, '.0f')} spikes, the first ten at {_listed(early)} ms; PyE {_listed(pyramidal, '.0f')}",
        bool((np.diff(fast) > 0).all() and (np.diff(early) < 0).all() and (np.diff(pyramidal) < 0).all()),
        "selected",
    )
    unpolarised = results("khatoun_fig3", _INVERTED, "network.populations.fast_spiking.model.parameters.lambda=0")
    modulation = unpolarised.modulation.item()
    text = "No inversion at 700 pps if the field spares the FSIs"
    yield Claim(text, "no number given", f"M {modulation:+.1f}%", modulation > CLEAR, "selected")


def _amplitude(results: Results) -> Iterator[Claim]:
    fig2 = results("khatoun_fig2")
    weak = fig2.excitability.sel(amplitude=0.1, phase=[0.25, 0.75])
    met = within(float(weak[0]), -10, 0.25) and within(float(weak[1]), 10, 0.25)
    yield Claim("Fig 2: the effect of 8 V/m at 300 pps", "-10, +10%", f"{_listed(weak, '+.1f')}%", met, "selected")
    modulation = fig2.modulation.sel(amplitude=[0.1, 0.2, 0.4, 0.6])
    slopes = modulation / modulation.amplitude
    yield Claim(
        "Fig 2: the effect is in proportion to the field",
        "linear",
        f"M {_listed(modulation, '+.1f')}% at 8, 16, 32, 48 V/m",
        all(within(float(slope), float(slopes.mean()), 0.1) for slope in slopes),
        "selected",
    )


def _field(results: Results) -> Iterator[Claim]:
    heads = {"ellipsoid": results("khatoun_fig8")}
    heads["slab"] = results("khatoun_fig8", "field=rat_slab", "field.measured_probe_field=25")
    for head, result in heads.items():
        for text, name, paper in [
            ("peak field with the stated tissues", "peak_field", 98),
            ("field at the probe with the stated tissues", "probe_field", 31),
            ("peak field, calibrated to 25 at the probe", "calibrated_peak_field", 80),
        ]:
            value = float(result[name])
            measured = f"{value:.0f}, which is {value / paper:.1f} times the paper's"
            yield Claim(
                f"Fig 8, {head}: {text}", f"{paper} V/m per mA", measured, within(value, paper, 0.2), "predicted"
            )
