from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import noisy_cells

import stimlab


@pytest.fixture(scope="module")
def result():
    return stimlab.run(noisy_cells(points=4), ["+measures.regime=regime", "run.discard=10"])


def test_csv(result):
    for name in ("spikes", "voltage", "regime"):
        stimlab.to_csv(result, name, f"{name}.csv")
    spikes, voltage = (pd.read_csv(name) for name in ("spikes.csv", "voltage.csv"))
    assert [float(line.split(",")[-1]) for line in Path("spikes.csv").read_text().split("\n")[1:-1]] == list(
        result.spikes
    )
    assert len(spikes[(spikes["drive (nA)"] == 2) & (spikes["trial"] == 1)]) == pytest.approx(
        0.03 * result.rate[-1, 1].item()
    )
    assert list(voltage) == ["drive (nA)", "trial", "time (ms)", "voltage (mV)"]
    np.testing.assert_array_equal(
        np.loadtxt("voltage.csv", delimiter=",", skiprows=1)[:, -1], result.voltage.values.ravel()
    )
    assert "locked" in set(pd.read_csv("regime.csv")["regime"])


def test_neo(result):
    segments = stimlab.to_neo(result).segments
    assert len(segments) == 12 and segments[-1].annotations == {"drive": 2, "trial": 2}
    (train,), (signal,) = segments[-1].spiketrains, segments[-1].analogsignals
    assert (len(train) / (train.t_stop - train.t_start)).rescale("Hz").item() == pytest.approx(
        result.rate[-1, -1].item()
    )
    np.testing.assert_allclose(signal.rescale("V").magnitude[:, 0], result.voltage[-1, -1] / 1000)
    np.testing.assert_allclose(signal.times.rescale("ms").magnitude, result.time)
