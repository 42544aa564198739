"""Files: logs of samples, and tables of known capacities."""

from edgesoh.logs.labels import read_labels
from edgesoh.logs.log import read_log

__all__ = ["read_labels", "read_log"]
