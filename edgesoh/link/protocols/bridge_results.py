"""The bridge format's result frame: what a device has worked out for itself. No estimate uses it."""

import math
import struct

from edgesoh.link.reading import DeviceResults

RESULTS_FRAME = 3
HEAD = struct.Struct("<IB")  # discharges, flags
# Each flag's f32 fields, from bit 0. The next bit is that of the symbol counts.
SECTIONS = (
    ("counted_ah",),
    ("filtered_ah", "fade_ah"),
    ("segment_s", "segment_v", "segment_v_per_s"),
)
HAS_SYMBOL_COUNTS = 1 << len(SECTIONS)


def decode_results(payload: bytes) -> DeviceResults:
    """Raises `struct.error` if the payload is shorter than its flags say. A figure that is not finite is left out."""
    discharges, flags = HEAD.unpack_from(payload)
    names = [name for bit, section in enumerate(SECTIONS) if flags >> bit & 1 for name in section]
    figures = struct.unpack_from(f"<{len(names)}f", payload, HEAD.size)
    results: DeviceResults = {"discharges": discharges}
    for name, figure in zip(names, figures, strict=True):
        if math.isfinite(figure):
            results[name] = float(f"{figure:.7g}")  # an f32 has no more digits than that
    if flags & HAS_SYMBOL_COUNTS:
        offset = HEAD.size + 4 * len(names)
        (entries,) = struct.unpack_from("<H", payload, offset)
        results["symbol_counts"] = list(struct.unpack_from(f"<{entries}I", payload, offset + 2))
    return results
