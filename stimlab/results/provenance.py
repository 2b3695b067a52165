"""What a result says about where it came from."""

import hashlib
import json
import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from stimlab.config.paths import leaves
from stimlab.results.netcdf import FORMAT_VERSION

_PACKAGES = (
    "stimlab",
    "numpy",
    "scipy",
    "numba",
    "llvmlite",
    "xarray",
    "netCDF4",
    "hydra-core",
    "pydantic",
    "networkx",
)
# These change how a run is carried out, and never its numbers.
_HOW_IT_RUNS = (
    "threads",
    "scheduler",
    "batch_size",
    "dry",
    "max_points",
    "max_steps",
    "max_memory_gb",
    "max_file_gb",
)


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"


@cache
def code_digest() -> str:
    """Tells two copies of stimlab apart, even with one version number."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def input_files(config: dict[str, Any]) -> dict[str, str]:
    """The SHA-256 of each data file that the config names."""
    named = [value for path, value in leaves(config) if path.endswith(".file") or ".values." in path]
    digests = {}
    for name in dict.fromkeys(name for name in named if isinstance(name, str) and Path(name).is_file()):
        with Path(name).open("rb") as file:
            digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def fingerprint(config: dict[str, Any]) -> str:
    """Equal for two runs only if they must give the same result."""
    run = {key: value for key, value in (config.get("run") or {}).items() if key not in _HOW_IT_RUNS}
    essence = {**config, "run": dict(sorted(run.items())), "output": None}
    text = json.dumps([sorted(essence.items()), input_files(config), code_digest()])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def attributes(config: dict[str, Any], name: str, seed: int) -> dict[str, Any]:
    versions = {package: _version(package) for package in _PACKAGES} | {"python": platform.python_version()}
    return {
        "Conventions": "CF-1.11",
        "format_version": FORMAT_VERSION,
        "experiment": name,
        "title": str(config.get("description") or name).strip(),
        "config": json.dumps(config, ensure_ascii=False),
        "seed": seed,
        "versions": json.dumps(versions),
        "input_files": json.dumps(input_files(config)),
        "fingerprint": fingerprint(config),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }
