"""A mesh of the ellipsoidal head: copies of one triangulated surface, stacked along the tissues."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from stimlab.field.schema import Conductor

# The spacing on top, where the electrodes are, is this many times finer than that of an even mesh.
_CROWDING = 2.0


@dataclass(frozen=True)
class HeadMesh:
    """Prisms join the same triangle on each pair of neighbouring shells."""

    triangles: np.ndarray  # (triangle, 3) indices into a shell
    shells: np.ndarray  # (shell, node, 3) in mm, from the outside in; the last is shrunk to the centre
    conductivities: np.ndarray  # between each shell and the next, in S/m
    cortex: int  # which shell is the brain's surface
    normals: np.ndarray  # (node, 3) outward unit normals of the brain and the layers


def head_mesh(conductor: Conductor, points: int) -> HeadMesh:
    axes = np.array(conductor.axes)
    sphere = _sphere_points(points)
    brain = sphere * axes
    normals = sphere / axes / np.linalg.norm(sphere / axes, axis=1, keepdims=True)
    fineness = np.sqrt(points / 8000)  # every spacing shrinks with that of the surface

    shells, conductivities, height = [], [], conductor.thickness
    for layer in conductor.layers.values():
        count = int(np.ceil(6 * fineness * layer.thickness / conductor.thickness))
        shells += [brain + (height - layer.thickness * i / count) * normals for i in range(count)]
        conductivities += [layer.conductivity] * count
        height -= layer.thickness
    cortex = len(shells)

    # The field smooths out with depth, so the steps grow geometrically.
    count = int(np.ceil(14 * fineness))
    depths = np.expm1(np.linspace(0, 3.5, count + 1))
    shells += [brain * (1 - depth / depths[-1]) for depth in depths]
    conductivities += [conductor.brain_conductivity] * count
    return HeadMesh(ConvexHull(sphere).simplices, np.array(shells), np.array(conductivities), cortex, normals)


def _sphere_points(count: int) -> np.ndarray:
    """A Fibonacci lattice, drawn towards the top by a conformal map, which keeps triangles well shaped."""
    index = np.arange(count)
    even = np.arccos(1 - (2 * index + 1) / count)
    polar = 2 * np.arctan(np.tan(even / 2) / _CROWDING)
    azimuth = index * np.pi * (3 - np.sqrt(5))
    return np.column_stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])


def area_vectors(corners: np.ndarray) -> np.ndarray:
    """For corners of shape (triangle, 3, 3), normals as long as the triangles' areas."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
