"""The field on the cortex of a layered ellipsoid: its peak, probe value and map."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator

from stimlab.field.elements import cortical_vectors, electrode_load, potential
from stimlab.field.mesh import head_mesh
from stimlab.field.result import CorticalField
from stimlab.field.schema import Conductor


def solve_ellipsoid(conductor: Conductor) -> CorticalField:
    coarse = _solve_on(conductor, conductor.mesh_points // 4)
    fine = _solve_on(conductor, conductor.mesh_points)
    # A probe where the field crosses zero would otherwise show a huge change on any mesh.
    probe_scale = max(abs(fine.probe_field), 0.01 * fine.peak_field)
    change = max(
        abs(fine.peak_field - coarse.peak_field) / fine.peak_field,
        abs(fine.probe_field - coarse.probe_field) / probe_scale,
    )
    return replace(fine, mesh_change=change)


def _solve_on(conductor: Conductor, points: int) -> CorticalField:
    mesh = head_mesh(conductor, points)
    vectors = cortical_vectors(mesh, potential(mesh, electrode_load(conductor, mesh)))
    magnitude, normal = np.linalg.norm(vectors, axis=1), -np.vecdot(vectors, mesh.normals)
    cortex, peak = mesh.shells[mesh.cortex], magnitude.argmax()

    # Interpolate in a stereographic projection, in which the steep sides do not fold up.
    a, b, _ = conductor.axes
    sphere = cortex / conductor.axes
    upper = sphere[:, 2] > -0.5
    interpolate = CloughTocher2DInterpolator(
        sphere[upper, :2] / (1 + sphere[upper, 2:]), np.column_stack([vectors, normal])[upper]
    )

    def seen_from_above(x: np.ndarray | float, y: np.ndarray | float) -> np.ndarray:
        squared_height = 1 - (x / a) ** 2 - (y / b) ** 2
        lift = 1 + np.sqrt(np.abs(squared_height))
        return np.where(np.expand_dims(squared_height >= 0, -1), interpolate(x / a / lift, y / b / lift), np.nan)

    x, y = (np.linspace(-half, half, 2 * int(np.ceil(100 * half / max(a, b))) + 1) for half in (a, b))
    on_map = seen_from_above(x[:, None], y[None, :])
    return CorticalField(
        peak_field=float(magnitude[peak]),
        peak_normal=float(normal[peak]),
        peak_position=(float(cortex[peak, 0]), float(cortex[peak, 1])),
        probe_field=float(-seen_from_above(conductor.probe.x, conductor.probe.y)[2]),
        x=x,
        y=y,
        magnitude=np.linalg.norm(on_map[..., :3], axis=-1),
        normal=on_map[..., 3],
    )
