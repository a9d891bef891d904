"""Show that the tests notice wrong bounds: `python scripts/plant_errors.py [FILE …]`.

A copy of the core gets all errors of planted_errors.txt at once, each behind a switch, so that one
build serves them all. The tests then run with one switch on at a time. Exits with the number of
errors that no test noticed.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
COPY = ROOT / "target" / "planted"

SWITCH = """
#[inline(always)]
fn planted(number: usize) -> bool {
    static ON: std::sync::LazyLock<usize> =
        std::sync::LazyLock::new(|| std::env::var("PLANTED").unwrap().parse().unwrap());
    *ON == number
}
"""


class Error(NamedTuple):
    number: int
    file: str
    tests: list[str]
    right: str
    wrong: str


def read_errors():
    text, errors = Path(__file__).with_name("planted_errors.txt").read_text(), []
    for file, tests, entries in re.findall(r"^(\S+\.rs):(.*)((?:\n .*)+)", text, re.MULTILINE):
        for right, wrongs in re.findall(r"\n    (\S.*)((?:\n +->.*)+)", entries):
            for wrong in re.findall("-> (.*)", wrongs):
                errors.append(Error(len(errors) + 1, file, tests.split(), right, wrong))
    return errors


def plant(errors):
    for name in ("rust", "python", "tests"):
        shutil.copytree(ROOT / name, COPY / name, dirs_exist_ok=True)
    for name in ("Cargo.toml", "Cargo.lock", "pyproject.toml"):
        shutil.copy2(ROOT / name, COPY)
    source = COPY / "rust" / "core" / "src"
    for file, right in dict.fromkeys((error.file, error.right) for error in errors):
        own = (error for error in errors if (error.file, error.right) == (file, right))
        cases = "".join(f"if crate::planted({e.number}) {{ {e.wrong} }} else " for e in own)
        text, pattern = (source / file).read_text(), r"\s+".join(map(re.escape, right.split()))
        text, count = re.subn(pattern, f"({cases}{{ {right} }})", text)
        if count != 1:
            sys.exit(f"{file} has {count} times: {right}")
        (source / file).write_text(text)
    with open(source / "lib.rs", "a") as library:
        library.write(SWITCH)


def build():
    """Returns the Rust test programs by name."""
    command = "cargo build --release --workspace --lib --tests --message-format=json"
    settings = {"PYO3_BUILD_EXTENSION_MODULE": "1", "PYO3_PYTHON": sys.executable}
    run = subprocess.run(
        command.split(), cwd=COPY, env=os.environ | settings, stdout=subprocess.PIPE
    )
    messages = [json.loads(line) for line in run.stdout.splitlines()]
    if run.returncode:
        notes = [m["message"] for m in messages if "message" in m]
        sys.exit("".join(note["rendered"] for note in notes if note["level"] == "error"))
    (library,) = (COPY / "target" / "release").glob("lib_core.[sd][oy]*")
    shutil.copy(library, COPY / "python" / "locbb" / "_core.abi3.so")
    return {m["target"]["name"]: m["executable"] for m in messages if m.get("executable")}


def noticed_by(error, programs):
    """The first of the error's tests that fails."""
    settings = {"PLANTED": str(error.number), "PYTHONPATH": "python", "OMP_NUM_THREADS": "1"}
    for test in error.tests:
        file, _, part = test.partition("/")
        pytest = [
            sys.executable,
            "-m",
            "pytest",
            "-x",
            f"tests/{file.replace('.', '/')}.py",
            "-k",
            part,
        ]
        command = [programs[file], part] if file in programs else pytest
        run = subprocess.run(command, cwd=COPY, env=os.environ | settings, capture_output=True)
        if run.returncode in (1, 101):
            return test
    return None


def main(*parts):
    errors = read_errors()
    plant(errors)
    programs = build()
    chosen = [error for error in errors if any(part in error.file for part in parts or [""])]
    tests = sorted({test for error in chosen for test in error.tests})
    if failing := noticed_by(Error(0, "", tests, "", ""), programs):
        sys.exit(f"{failing} fails without any planted error")
    missed = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for error, test in zip(
            chosen, pool.map(lambda e: noticed_by(e, programs), chosen), strict=True
        ):
            print(f"{test or 'MISSED':26} {error.file}: {error.wrong}", flush=True)
            missed += test is None
    print(f"{len(chosen) - missed} of {len(chosen)} errors were noticed")
    return missed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
