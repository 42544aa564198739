"""The gateway: a live device in, estimates out."""

from edgesoh.gateway.live import monitor

__all__ = ["monitor"]
