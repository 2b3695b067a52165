"""What a solved conductor gives."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class CorticalField:
    """The electric field just inside the surface of the brain.

    Every field is in V/m per mA of total anodal current, and before calibration.

    Attributes
    ----------
    peak_field : float
        The largest magnitude anywhere on the brain's surface. Never negative.
    peak_normal : float
        The component along the inward normal at that place: positive under an anode.
    peak_position : (float, float)
        That place as (x, y), in mm.
    probe_field : float
        The downward (-z) component at the probe: positive near an anode. On a curved head this is not
        the normal component.
    x, y : ndarray
        The map's evenly spaced coordinates, in mm.
    magnitude, normal : ndarray, shape (len(x), len(y))
        The magnitude and the inward normal component, seen from above. NaN beyond the brain's outline.
    calibration_factor : float
        Multiply a field by this to calibrate it. It is 1 if there is no `measured_probe_field`.
    mesh_change : float
        How much `peak_field` or `probe_field`, whichever more, differs on a mesh twice as coarse, as a
        fraction. Zero for a slab.
    """

    peak_field: float
    peak_normal: float
    peak_position: tuple[float, float]
    probe_field: float
    x: np.ndarray
    y: np.ndarray
    magnitude: np.ndarray
    normal: np.ndarray
    calibration_factor: float = 1.0
    mesh_change: float = 0.0

    def __post_init__(self) -> None:
        # Results are cached, so one caller's edit would reach the next.
        for array in (self.x, self.y, self.magnitude, self.normal):
            array.flags.writeable = False
