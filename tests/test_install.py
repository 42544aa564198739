"""The package as users get it. Slow and in need of a package index, so only `make test-install` runs it."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    not os.environ.get("EDGESOH_TEST_INSTALL"), reason="run by 'make test-install'"
)

CHECKOUT = Path(__file__).parents[1]
DATA_FILE = "edgesoh/made_up_page.html"
STALE_KERNEL = "edgesoh/kernels/stale.so"
LOAD_EVERYTHING = """
import importlib, pkgutil, edgesoh
from edgesoh.health.lstm.runtime import _import_runtime

for module in pkgutil.walk_packages(edgesoh.__path__, "edgesoh."):
    try:
        if module.name != "edgesoh.__main__":
            importlib.import_module(module.name)
    except ModuleNotFoundError as error:
        if not (error.name == "paho" and module.name.startswith("edgesoh.gateway.mqtt.")):  # an extra
            raise
_import_runtime()
"""


def run(*words, cwd):
    # PYTHONPATH could lead back to the checkout, and a git hook's variables to its repository.
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}
    done = subprocess.run(list(map(str, words)), cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def source_files(repository, *folders):
    listing = run("git", "ls-files", "-z", "-co", "--exclude-standard", *folders, cwd=repository)
    return {name for name in listing.split("\0") if (repository / name).is_file()}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, uncommitted changes too, as a repository of its own."""
    root = tmp_path_factory.mktemp("repository")
    for name in source_files(CHECKOUT):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(CHECKOUT / name, root / name)
    (root / DATA_FILE).write_text("<p>A data file that no list names.</p>")
    (root / STALE_KERNEL).write_text("left by an editable install")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    run("git", "init", cwd=root)
    run("git", "add", ".", cwd=root)
    run("git", *author, "commit", "--no-verify", "-m", "Snapshot", cwd=root)
    return root


@pytest.fixture(scope="module")
def distributions(repository):
    run(sys.executable, "-m", "build", cwd=repository)
    (wheel,), (sdist,) = repository.glob("dist/*.whl"), repository.glob("dist/*.tar.gz")
    return {"wheel": wheel, "sdist": sdist, "git": f"git+{repository.as_uri()}"}


def write_cycle(path):
    """One cell, charged to full and then emptied at 1 A for 1.8 hours."""
    charge = [(1.0, 3.5 + 0.7 * step / 500) for step in range(500)]
    taper = [(0.97**step, 4.2) for step in range(150)]
    rest = [(0.0, 4.19)] * 100
    discharge = [(-1.0, 4.1 - 0.6 * (step / 648) - 0.8 * (step / 648) ** 8) for step in range(649)]
    rows = [
        f"{10 * row},{current_a:.4f},{voltage_v:.4f}"
        for row, (current_a, voltage_v) in enumerate(charge + taper + rest + discharge)
    ]
    path.write_text("\n".join(["time_s,current_a,voltage_v", *rows, ""]))


def test_sdist_holds_every_source_and_nothing_built(repository, distributions):
    with tarfile.open(distributions["sdist"]) as sdist:
        held = {member.name.partition("/")[2] for member in sdist if member.isfile()}
    wanted = {name for name in source_files(repository) if not name.startswith(".")}
    assert wanted - held == set()
    assert {name for name in held - wanted if ".egg-info/" not in name} <= {"PKG-INFO", "setup.cfg"}


def test_wheel_holds_kernels_stubs_and_data_but_no_c_or_cython(repository, distributions):
    with zipfile.ZipFile(distributions["wheel"]) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name and not name.endswith("/")}
    sources = source_files(repository, "edgesoh")
    kernels = {name.removesuffix(".pyx") for name in sources if name.endswith(".pyx")}
    compiled = {name for name in held if name.endswith(".so")}
    assert {name.partition(".")[0] for name in compiled} == kernels | {"edgesoh/kernels/_cython"}
    assert held - compiled == {name for name in sources if not name.endswith((".pyx", ".pxd", ".c", ".h"))}
    assert held >= {"edgesoh/py.typed", DATA_FILE, *(f"{kernel}.pyi" for kernel in kernels)}


@pytest.mark.parametrize("origin", ["wheel", "sdist", "git"])
def test_installed_command_analyzes_a_log_outside_the_checkout(origin, distributions, tmp_path):
    scripts = tmp_path / "venv" / "bin"
    run(sys.executable, "-m", "venv", scripts.parent, cwd=tmp_path)
    run(scripts / "pip", "install", "--no-compile", distributions[origin], cwd=tmp_path)
    write_cycle(tmp_path / "cell.csv")

    pack = ["--rated-ah", 2, "--chemistry", "nmc", "--empty-v", 2.7]
    output = run(scripts / "edgesoh", "analyze", "cell.csv", *pack, "--json", cwd=tmp_path)

    assert json.loads(output.splitlines()[-1])["sources"]["count"] == pytest.approx(1.8, abs=0.01)
    # A dependency that only the development tools bring in would be missed by every other test.
    run(scripts / "python", "-c", LOAD_EVERYTHING, cwd=tmp_path)
