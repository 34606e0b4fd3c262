"""Finds the class for a module's `kind`: built in, from an entry point, or from an object."""

from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import EntryPoint, entry_points

from mce.errors import InputError, suggest
from mce.security.calls import describe_failure, problems_of
from mce.security.protocol import SecurityModule

GROUP = "mce.security"
_BUILT_IN = {
    "nadir": "mce.security.nadir:Nadir",
    "rocof": "mce.security.rocof:Rocof",
    "islanding": "mce.security.islanding:Islanding",
    "line_outage": "mce.security.line_outage:LineOutage",
}


class Registry:
    #: For `mce.case`, which may not import this package.
    problems = staticmethod(problems_of)

    def __init__(self, objects: Iterable[SecurityModule] = ()) -> None:
        self._types: dict[str, type[SecurityModule]] = {}
        names = set()
        for module in objects:
            if not isinstance(module, SecurityModule):
                raise InputError(
                    f"`modules` takes objects of a SecurityModule class, not {module!r}"
                )
            if self._types.setdefault(module.kind, type(module)) is not type(module):
                raise InputError(f"`modules` has two classes of the kind {module.kind!r}")
            if (name := module.id or module.kind) in names:
                raise InputError(f"`modules` has {name!r} twice; give each module its own id")
            names.add(name)

    def __call__(self, kind: str) -> type[SecurityModule]:
        """Raises LookupError with the reason."""
        if kind not in self._types:
            self._types[kind] = _load(kind)
        return self._types[kind]


def installed_modules() -> dict[str, type[SecurityModule]]:
    """By kind. A plug-in that does not load is left out: a case that names it says why."""
    found = {}
    for kind in [*_BUILT_IN, *sorted(entry_points(group=GROUP).names)]:
        with suppress(LookupError):
            found[kind] = _load(kind)
    return found


def _load(kind: str) -> type[SecurityModule]:
    target = _BUILT_IN.get(kind) or _installed(kind)
    try:
        found = EntryPoint(kind, target, GROUP).load()
    except Exception as error:
        why = describe_failure(error)
        raise LookupError(f"its plug-in {target} does not load: {why}") from error
    if not (isinstance(found, type) and issubclass(found, SecurityModule)):
        raise LookupError(f"its plug-in {target} is not a SecurityModule class")
    return found


def _installed(kind: str) -> str:
    points = entry_points(group=GROUP)
    targets = sorted({point.value for point in points if point.name == kind})
    if not targets:
        known = [*_BUILT_IN, *sorted(points.names)]
        raise LookupError(f"is not an installed security module{suggest(kind, known)}")
    if len(targets) > 1:
        raise LookupError(f"is claimed by several plug-ins: {' and '.join(targets)}")
    return targets[0]
