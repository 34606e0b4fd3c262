"""Security modules: the plug-in protocol, and the modules that ship with mce."""

from mce.security.islanding import Islanding
from mce.security.line_outage import LineOutage
from mce.security.nadir import Nadir
from mce.security.protocol import Assessment, Limits, SecurityModule, limit
from mce.security.rocof import Rocof
from mce.security.schedule import Linear, Schedule

__all__ = [
    "Assessment",
    "Islanding",
    "Limits",
    "LineOutage",
    "Linear",
    "Nadir",
    "Rocof",
    "Schedule",
    "SecurityModule",
    "limit",
]
