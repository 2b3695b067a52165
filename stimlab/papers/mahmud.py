"""Mahmud & Vassanelli 2016 (Front. Neurosci. 10:62): two cell types and a small world under a sine."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import xarray as xr

from stimlab.analysis.spikes import REGIMES
from stimlab.papers.claim import Claim, Results, within

TOLERANCE = 0.15  # for values that the paper gives as approximate, and for the network's mean rates
AMPLITUDE = 38  # mV
SILENT, INTERMITTENT, LOCKED, BURST = range(len(REGIMES))
POPULATIONS = ["excitatory", "inhibitory"]


def claims(results: Results) -> Iterator[Claim]:
    yield from cell_claims(results("mahmud_fig1"))
    yield silent_claim(results("mahmud_fig6"), results("mahmud_fig1"))
    # With the printed weights, trials differ far less.
    yield from active_claims(results("mahmud_fig8", "network=mahmud_printed", "run.trials=5"), "printed")
    yield from active_claims(results("mahmud_fig8"), "fitted")


def cell_claims(regime_map: xr.Dataset) -> Iterator[Claim]:
    """Claims 1 to 19. All were in the score by which the reading of the cells' equations was chosen."""
    yield from _excitatory_claims(regime_map.sel(population="excitatory"))
    yield from _inhibitory_claims(regime_map.sel(population="inhibitory"))
    diverged = int(regime_map.status.sum())
    measured = f"{diverged} of {regime_map.status.size} points diverge"
    yield Claim("19. RK2 at 0.05 ms holds over the map", "implied", measured, diverged == 0, "selected")


def _excitatory_claims(cell: xr.Dataset) -> Iterator[Claim]:
    profile = cell.sel(amplitude=AMPLITUDE)
    quiet = _end_of_first_run((cell.regime == SILENT).all("frequency"))
    yield _about("1. E cell: silent at every frequency up to", 26, quiet, "mV")
    yield _about("2. E cell, 38 mV: silent up to", 10, _end_of_first_run(profile.regime == SILENT), "Hz")
    yield _regime_at("3. E cell, 38 mV, 26 Hz", profile, [26], LOCKED)
    yield _regime_at("4. E cell, 38 mV, 52 Hz", profile, [52], INTERMITTENT)
    knee = _knee(profile.regime)
    yield _about("5. E cell, 38 mV: the intermittent knee starts at", 50, _lowest(knee), "Hz")
    yield _about("6. E cell, 38 mV: the knee ends at", 90, _highest(knee), "Hz")
    yield _about("7. E cell, 38 mV: last locked frequency", 110, _highest(profile.regime == LOCKED), "Hz")
    yield _intermittent_above_locking("8. E cell, 38 mV: above that", profile)
    bursts = int((cell.regime == BURST).sum())
    yield Claim("9. E cell: bursts", "never", f"at {bursts} points of the map", bursts == 0, "selected")
    has_knee = xr.concat([_knee(row).any() for row in cell.regime.transpose("amplitude", ...)], "amplitude")
    yield _about("10. E cell: highest amplitude with a knee", 44, _highest(has_knee), "mV")


def _inhibitory_claims(cell: xr.Dataset) -> Iterator[Claim]:
    profile = cell.sel(amplitude=AMPLITUDE)
    yield _regime_at("11. I cell, 38 mV, 5 Hz", profile, [5], BURST)
    bursting = profile.regime == BURST
    ratios = sorted(set(profile.spikes_per_cycle.values[bursting.values]), reverse=True)
    measured = ", ".join(f"{ratio:.3g}" for ratio in ratios)
    yield Claim("12. I cell, 38 mV: spikes per burst", "4, 3, 2", measured, ratios == [4, 3, 2], "selected")
    yield _about("13. I cell, 38 mV: bursts end at", 20, _highest(bursting), "Hz")
    yield _regime_at("14. I cell, 38 mV, 26 and 52 Hz", profile, [26, 52], LOCKED)
    yield _about("15. I cell, 38 mV: last locked frequency", 300, _highest(profile.regime == LOCKED), "Hz")
    yield _intermittent_above_locking("16. I cell, 38 mV: above that", profile)
    largest = float(cell.spikes_per_cycle.max())
    yield Claim("17. I cell: largest burst on the map", "6 spikes", f"{largest:g} spikes", largest == 6, "selected")
    corner = cell.regime.sel(amplitude=slice(10, 26), frequency=slice(1, 10))
    silent = int((corner == SILENT).sum())
    measured = f"silent at {silent} of {corner.size} points"
    yield Claim("18. I cell, 10-26 mV and 1-10 Hz", "fires", measured, silent == 0, "selected")


def _lowest(marked: xr.DataArray) -> float:
    return float(marked[marked.dims[0]].where(marked).min())


def _highest(marked: xr.DataArray) -> float:
    return float(marked[marked.dims[0]].where(marked).max())


def _end_of_first_run(marked: xr.DataArray) -> float:
    return _highest((~marked).cumsum() == 0)


def _knee(regime: xr.DataArray) -> xr.DataArray:
    """The intermittent frequencies that lie between locked ones."""
    locked = regime == LOCKED
    return (regime == INTERMITTENT) & (regime.frequency > _lowest(locked)) & (regime.frequency < _highest(locked))


def _about(text: str, paper: float, measured: float, unit: str) -> Claim:
    return Claim(
        text, f"about {paper:g} {unit}", f"{measured:g} {unit}", within(measured, paper, TOLERANCE), "selected"
    )


def _names(regimes: np.ndarray) -> str:
    return ", ".join("diverged" if np.isnan(code) else REGIMES[int(code)] for code in np.unique(regimes))


def _regime_at(text: str, profile: xr.Dataset, frequencies: list[int], wanted: int) -> Claim:
    found = profile.sel(frequency=frequencies)
    ratios = " and ".join(f"{ratio:.3g}" for ratio in found.spikes_per_cycle.values)
    measured = f"{_names(found.regime.values)}, {ratios} per cycle"
    return Claim(text, REGIMES[wanted], measured, bool((found.regime == wanted).all()), "selected")


def _intermittent_above_locking(text: str, profile: xr.Dataset) -> Claim:
    above = profile.regime.values[profile.frequency.values > _highest(profile.regime == LOCKED)]
    measured = f"{_names(above)} up to {float(profile.frequency.max()):g} Hz"
    return Claim(text, "intermittent", measured, set(above) == {INTERMITTENT}, "selected")


def silent_claim(network: xr.Dataset, regime_map: xr.Dataset) -> Claim:
    """Met if each rate is within one spike per second of the lone cell's."""
    rates = network.firing_rate.sel(condition="silent", population=POPULATIONS).transpose("frequency", ...)
    alone = regime_map.firing_rate.sel(amplitude=AMPLITUDE, frequency=rates.frequency, population=POPULATIONS)

    def listed(pairs: xr.DataArray) -> str:
        return ", ".join("{:.3g}/{:.3g}".format(*pair) for pair in pairs.transpose("frequency", ...).values)

    return Claim(
        "20. Silent network, printed weights: E/I rates at 5, 26 and 52 Hz",
        "as the lone cells",
        f"{listed(rates)} Hz; alone {listed(alone)} Hz",
        bool((abs(rates - alone) < 1).all()),
        "predicted",
    )


def active_claims(result: xr.Dataset, weights: Literal["printed", "fitted"]) -> Iterator[Claim]:
    """Claims 21 to 25. A row is met only if all its means over trials are."""
    rates = result.firing_rate.sel(population=POPULATIONS)
    mean, sd = rates.mean("trial", skipna=False), rates.std("trial", ddof=1, skipna=False)
    for number, title, amplitude, frequency, paper in [
        (21, "no stimulus", 0, 5, (29.94, 66.56)),
        (22, "38 mV, 5 Hz", AMPLITUDE, 5, (15.12, 56.75)),
        (23, "38 mV, 26 Hz", AMPLITUDE, 26, (26.12, 26.24)),
        (24, "38 mV, 52 Hz", AMPLITUDE, 52, (26.12, 51.99)),
    ]:
        means, sds = (each.sel(amplitude=amplitude, frequency=frequency).values for each in (mean, sd))
        yield Claim(
            f"{number}. Active network, {weights} weights, {title}: E / I rate",
            "{} / {} Hz".format(*paper),
            " / ".join(f"{m:.1f} ± {s:.1f} ({m / p - 1:+.0%})" for m, s, p in zip(means, sds, paper, strict=True)),
            all(within(m, p, TOLERANCE) for m, p in zip(means, paper, strict=True)),
            "fitted" if weights == "fitted" or amplitude == 0 else "predicted",
        )

    # The paper does not name its three amplitudes. These are the ends of its range, and its usual one.
    rising = mean.sel(frequency=52, amplitude=[10, AMPLITUDE, 60]).transpose("population", ...).values
    yield Claim(
        f"25. Active network, {weights} weights, 52 Hz: rates as the amplitude rises (here 10, 38, 60 mV)",
        "E 6.02, 26.47, 47.47; I 54.97 Hz",
        "E {:.1f}, {:.1f}, {:.1f}; I {:.1f}, {:.1f}, {:.1f} Hz".format(*rising.flat),
        all(within(m, p, TOLERANCE) for m, p in zip(rising.flat, [6.02, 26.47, 47.47, *[54.97] * 3], strict=True)),
        "fitted" if weights == "fitted" else "predicted",  # Its middle point is claim 24's.
    )
