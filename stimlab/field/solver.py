"""From a conductor to its cortical field: the choice of method, the cache and the calibration."""

import threading
import warnings
from dataclasses import replace
from functools import lru_cache
from importlib.util import find_spec

from stimlab.errors import InputError, StimlabWarning, missing_extra
from stimlab.field.result import CorticalField
from stimlab.field.schema import Conductor

# One solve at a time: threads then share a result, and memory does not grow with their number.
_LOCK = threading.Lock()


def solve(conductor: Conductor) -> CorticalField:
    """Compute the field on the cortex per mA of stimulation.

    Results are cached, and calls from several threads are safe.

    Parameters
    ----------
    conductor : Conductor
        The head and its electrodes.

    Returns
    -------
    CorticalField

    Raises
    ------
    InputError
        If the conductor cannot be solved or calibrated, or an ellipsoid lacks the `field` extra.

    Warns
    -----
    StimlabWarning
        If the mesh is too coarse for the result to be trusted.
    """
    # JSON keeps the order of the layers, which comparing two mappings would ignore.
    with _LOCK:
        field = _uncalibrated(conductor.model_dump_json(exclude={"measured_probe_field"}))
    if field.mesh_change > 0.05:
        warnings.warn(
            f"field.mesh_points: the peak or probe field differs by {field.mesh_change:.0%} on a mesh twice "
            f"as coarse, so it may be off by several percent. Use more than {conductor.mesh_points} points.",
            StimlabWarning,
            stacklevel=2,
        )
    measured = conductor.measured_probe_field
    if measured is None:
        return field
    place = "field.measured_probe_field"
    if abs(field.probe_field) < 0.01 * field.peak_field:
        raise InputError(
            place,
            f"the model's field at the probe ({field.probe_field:.3g} V/m per mA) is under 1% of its peak, "
            "too weak to calibrate by",
            "Check the probe's position, or leave out the calibration.",
        )
    if measured * field.probe_field < 0:
        raise InputError(
            place,
            f"{measured:g} V/m per mA and the model's {field.probe_field:.3g} have opposite signs",
            "Downward is positive, as under an anode. Check the sign, the currents and the probe's position.",
        )
    return replace(field, calibration_factor=measured / field.probe_field)


def require_solver(conductor: Conductor) -> None:
    if conductor.geometry == "ellipsoid" and not (find_spec("skfem") and find_spec("pyamg")):
        raise missing_extra("field", "the field in an ellipsoid")


@lru_cache(maxsize=128)
def _uncalibrated(description: str) -> CorticalField:
    conductor = _per_milliamp(Conductor.model_validate_json(description))
    if conductor.geometry == "slab":
        from stimlab.field.slab import solve_slab

        return solve_slab(conductor)
    require_solver(conductor)
    from stimlab.field.ellipsoid import solve_ellipsoid

    return solve_ellipsoid(conductor)


def _per_milliamp(conductor: Conductor) -> Conductor:
    total = sum(max(electrode.current, 0) for electrode in conductor.electrodes.values())
    electrodes = {
        name: electrode.model_copy(update={"current": electrode.current / total})
        for name, electrode in conductor.electrodes.items()
        if electrode.current
    }
    return conductor.model_copy(update={"electrodes": electrodes})
