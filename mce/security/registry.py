"""Finds the class for a module's `kind`: built in, from an entry point, or from an object."""

from collections.abc import Iterable
from importlib.metadata import EntryPoint, entry_points

from mce.errors import suggest
from mce.security.protocol import SecurityModule

GROUP = "mce.security"
_BUILT_IN = {
    "nadir": "mce.security.nadir:Nadir",
    "rocof": "mce.security.rocof:Rocof",
}


class Registry:
    def __init__(self, objects: Iterable[SecurityModule] = ()) -> None:
        self._types = {module.kind: type(module) for module in objects}

    def __call__(self, kind: str) -> type[SecurityModule]:
        """Raises LookupError with the reason."""
        if kind not in self._types:
            self._types[kind] = _load(kind)
        return self._types[kind]


def _load(kind: str) -> type[SecurityModule]:
    points = {name: EntryPoint(name, target, GROUP) for name, target in _BUILT_IN.items()}
    if kind not in points:
        points = {point.name: point for point in entry_points(group=GROUP)} | points
    if kind not in points:
        raise LookupError(f"is not an installed security module{suggest(kind, points)}")
    try:
        found = points[kind].load()
    except (ImportError, AttributeError) as error:
        raise LookupError(f"its plug-in {points[kind].value} does not load: {error}") from error
    if not (isinstance(found, type) and issubclass(found, SecurityModule)):
        raise LookupError(f"its plug-in {points[kind].value} is not a SecurityModule class")
    return found
