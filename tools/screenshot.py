"""Makes docs/status-page.png from a simulated pack. Needs Chromium, and Pillow from the dev extra."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from edgesoh import Pack, Samples
from edgesoh.report.file import write_report
from edgesoh.simulate.duties import lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

PICTURE = Path(__file__).parents[1] / "docs" / "status-page.png"
PACK = Pack(100, "nmc", 14)
WINDOW = (1160, 1128)


def life() -> Iterator[Samples]:
    """Fourteen months of partial cycles, a capacity test every eight weeks, and one weak cell."""
    capacities = [1.0, 1.008, 0.994, 1.003, 0.99, 1.006, 0.93, 1.0, 1.011, 0.997, 1.004, 0.992, 1.0, 1.007]
    sensor = Sensor(noise_a=0.1, offset_a=0.01, noise_v=0.0005)
    simulated = SimulatedPack(
        PACK,
        soh=1.06,
        fade_per_cycle=0.0009,
        cell_capacities=capacities,
        sensor=sensor,
        interval_s=120,
        start_s=1.74e9,
    )
    for stint in range(8):
        yield from lab_cycles(simulated, 1)
        for week in range(8):
            yield from partial_cycles(simulated, 3, depth=(0.3, 0.7), full_every=3, seed=8 * stint + week)
            yield simulated.rest(6 * 86400)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        page, shot = Path(folder, "page.html"), Path(folder, "shot.png")
        write_report(page, life(), PACK, name="Workshop (simulated)")
        flags = [
            "--headless",
            "--no-sandbox",
            "--disable-background-networking",
            "--disable-component-update",
        ]
        flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder}/profile"]
        flags += ["--hide-scrollbars", "--disable-lcd-text", f"--window-size={WINDOW[0]},{2 * WINDOW[1]}"]
        subprocess.run(
            ["chromium", *flags, f"--screenshot={shot}", page.as_uri()], check=True, capture_output=True
        )
        picture = Image.open(shot).convert("RGB").crop((0, 0, *WINDOW))
        picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(
            PICTURE, optimize=True
        )


if __name__ == "__main__":
    main()
