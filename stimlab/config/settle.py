"""From Hydra's composition to a config that stands alone: references resolved, overridden axes pinned."""

from dataclasses import replace
from typing import Any

from stimlab.config.library import REFERENCE, Library, group_at
from stimlab.config.paths import MISSING, get_path, is_within, leaves, with_path
from stimlab.config.source import HIDDEN_DOLLAR
from stimlab.errors import InputError, suggest


def settle(config: dict[str, Any], overridden: dict[str, Any], library: Library) -> dict[str, Any]:
    """`overridden` holds the keys set on the command line; for a chosen group, with the file's name."""
    config = _restored(config)
    config = _resolve_references(config, overridden)
    if isinstance(config.get("sweep"), dict):
        axes = {name: _pinned(name, axis, config, overridden) for name, axis in config["sweep"].items()}
        config["sweep"] = {name: _named_blocks_as_conditions(axis) for name, axis in axes.items() if axis is not None}
    searched = {"threshold.parameter": [get_path(config, "threshold.parameter")]}
    bounds = get_path(config, "optimise.parameters")
    searched["optimise.parameters"] = list(bounds) if isinstance(bounds, dict) else []
    for place, paths in searched.items():
        for key in overridden.keys() & set(filter(lambda path: isinstance(path, str), paths)):
            raise InputError(key, f"{place} searches for this value", "Override the search's bounds instead.")
    return replace(library, composed=True).expand(config)


def _restored(block: Any) -> Any:
    if isinstance(block, dict):
        return {key: _restored(value) for key, value in block.items()}
    if isinstance(block, list):
        return [_restored(item) for item in block]
    return block.replace(HIDDEN_DOLLAR, "$") if isinstance(block, str) else block


def _resolve_references(config: dict[str, Any], overridden: dict[str, Any]) -> dict[str, Any]:
    """Put in each `${path}`, and note it under `links`, so that a sweep of the path moves both."""
    stored = config["links"] if isinstance(config.get("links"), dict) else {}
    links = {path: source for path, source in stored.items() if not any(is_within(key, path) for key in overridden)}
    for path, value in leaves(config):
        if isinstance(value, str) and (match := REFERENCE.fullmatch(value)):
            if get_path(config, path) is MISSING:
                raise InputError(path, "a reference cannot stand under a key that is a path", "Write the value.")
            links[path] = match[1]

    def origin(source: str, seen: tuple[str, ...]) -> str:
        if any(is_within(earlier, source) for earlier in seen):
            raise InputError(
                seen[0],
                f"references go round in a cycle: {' -> '.join([*seen, source])}",
                "Give one a value.",
            )
        through = next((path for path in links if is_within(source, path)), None)
        return source if through is None else origin(links[through] + source[len(through) :], (*seen, source))

    links = {path: origin(str(source), (path,)) for path, source in links.items()}
    for _ in range(3):  # A block that is referred to may itself hold references.
        for path, source in links.items():
            if (value := get_path(config, source)) is MISSING:
                raise InputError(
                    path,
                    f"it refers to {source}, which does not exist",
                    suggest(source, dict(leaves(config))),
                )
            config = with_path(config, path, value)
    for path, source in list(links.items()):
        links |= {path + inner[len(source) :]: links[inner] for inner in links if is_within(inner, source)}
    return {**config, "links": links} if links or stored else config


def _pinned(name: str, axis: Any, config: dict[str, Any], overridden: dict[str, Any]) -> Any:
    """An axis as it stands once the command line has fixed something that it sweeps."""
    if not isinstance(axis, dict):
        return axis
    axis, parameters = dict(axis), axis.get("parameter")
    parameters = parameters if isinstance(parameters, list) else [parameters] if parameters else []
    conditions = axis["conditions"].values() if isinstance(axis.get("conditions"), dict) else []
    in_conditions = [path for condition in conditions if isinstance(condition, dict) for path in condition]
    for key, chosen_file in overridden.items():
        if key in parameters:
            axis["values"] = [chosen_file or get_path(config, key)]
            continue
        for form in ("also", "table", "random"):
            if isinstance(axis.get(form), dict) and key in axis[form]:
                axis[form] = {path: value for path, value in axis[form].items() if path != key}
                if not axis[form] and form != "also":
                    return {"parameter": key, "values": [get_path(config, key)]}
        for path in [*parameters, *in_conditions]:
            if isinstance(path, str) and is_within(key, path):
                raise InputError(
                    key,
                    f"the axis '{name}' sets {path}, so this override would be lost",
                    f"Edit that axis, or drop it with '~sweep.{name}'.",
                )
    return axis


def _named_blocks_as_conditions(axis: Any) -> Any:
    """A sweep over model names becomes conditions, which can hold the models themselves."""
    path = axis.get("parameter") if isinstance(axis, dict) else None
    if not (isinstance(path, str) and group_at(path) and isinstance(axis.get("values"), list)):
        return axis
    rest = {key: value for key, value in axis.items() if key not in ("parameter", "values")}
    return {**rest, "conditions": {str(value): {path: value} for value in axis["values"]}}
