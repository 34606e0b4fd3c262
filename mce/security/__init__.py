"""Security modules: the plug-in protocol, and the modules that ship with mce."""

from mce.security.protocol import Assessment, Limits, SecurityModule, limit
from mce.security.schedule import Schedule

__all__ = ["Assessment", "Limits", "Schedule", "SecurityModule", "limit"]
