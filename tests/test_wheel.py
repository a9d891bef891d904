"""What is shipped: the wheel runs without Rust or the checkout, and the sdist is complete.

With `LOCBB_DIST` set, the wheel in that folder is tested in place of a new one.
"""

import os
import shutil
import subprocess
import sys
import tarfile
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def maturin(*arguments):
    run(sys.executable, "-m", "maturin", *arguments, cwd=ROOT)


@pytest.fixture
def wheel(tmp_path):
    if not (folder := os.environ.get("LOCBB_DIST")):
        if Path(sys.prefix).resolve() != (ROOT / ".venv").resolve():
            pytest.skip("reuses the release build of `make test`")
        maturin("build", "--release", "--locked", "--out", folder := tmp_path)
    (built,) = Path(folder).resolve().glob("*.whl")
    return built


def test_the_wheel_runs_the_demo_without_rust(wheel, tmp_path):
    assert "-cp311-abi3-" in wheel.name
    venv.create(home := tmp_path / "clean")
    programs = home / ("Scripts" if os.name == "nt" else "bin")
    env = {name: text for name, text in os.environ.items() if not name.startswith("PYTHON")}
    clean = {"cwd": tmp_path, "env": {**env, "PATH": str(programs)}}
    python = shutil.which("python", path=programs)

    install = ("install", "--no-compile", "--only-binary", ":all:", wheel)
    run(sys.executable, "-m", "pip", "--python", python, *install, **clean)
    assert "optimal" in run(shutil.which("locbb", path=programs), "demo", **clean)
    package = Path(run(python, "-c", "import locbb; print(locbb.__path__[0])", **clean).strip())
    assert package.resolve().is_relative_to(home.resolve())
    assert {"py.typed", "_core.pyi"} <= {file.name for file in package.iterdir()}


def test_the_sdist_holds_both_crates_and_the_package(tmp_path):
    maturin("sdist", "--out", tmp_path)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        held = {name.partition("/")[2] for name in archive.getnames()}
    patterns = ["Cargo.*", "LICENSE", "rust/*/Cargo.toml", "rust/*/src/**/*.rs"]
    patterns += ["python/locbb/**/*.py", "python/locbb/data/*"]
    needed = {file.relative_to(ROOT).as_posix() for glob in patterns for file in ROOT.glob(glob)}
    assert {"rust/core/src/lib.rs", "rust/bindings/src/lib.rs"} <= needed <= held
    assert not [name for name in held if name.endswith((".so", ".pyd"))]
