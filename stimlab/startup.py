"""Keep Dask out of a command that does not use it.

xarray and Pint import it whenever it is installed, which is a third of a short run's time. While it is hidden,
they see just what they would see without it.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any


class _WithoutDask(PathFinder):
    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return None if fullname in ("dask", "distributed") else super().find_spec(fullname, path, target)


def hide_dask() -> None:
    _swap(PathFinder, _WithoutDask)


def show_dask() -> None:
    _swap(_WithoutDask, PathFinder)


def _swap(old: Any, new: Any) -> None:
    sys.meta_path[:] = [new if finder is old else finder for finder in sys.meta_path]
