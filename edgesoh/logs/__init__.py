"""Files: logs of samples, tables of known capacities, and voltage curves."""

from edgesoh.logs.curve import read_curve
from edgesoh.logs.format import Format
from edgesoh.logs.labels import read_labels
from edgesoh.logs.layout import Layout
from edgesoh.logs.log import read_log

__all__ = ["Format", "Layout", "read_curve", "read_labels", "read_log"]
