"""The serial link: ports, protocols, and the readings that come of them."""

from edgesoh.link.reading import Reading
from edgesoh.link.session import read, watch

__all__ = ["Reading", "read", "watch"]
