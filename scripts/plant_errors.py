"""Show that the tests notice wrong bounds: `python scripts/plant_errors.py [FILE …]`.

A copy of the source gets the errors of planted_errors.txt at once, each behind a switch, so that
one build serves them all. The tests then run with one switch on at a time. Exits with the number of
errors that no test noticed. Each FILE is a part of a path, and keeps only that file's errors. If
all are in Python, nothing is built, and the tests use the extension as it is. `JOBS=N` tries N
errors at a time.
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


SWITCHES = {
    ".rs": ("if crate::planted({0}) {{ {1} }} else ", "{{ {} }}"),
    ".py": ("({1}) if __import__('os').environ['PLANTED'] == '{0}' else ", "({})"),
}
"""For each language, a wrong expression behind its number, and the right one after those."""


class Error(NamedTuple):
    number: int
    file: str
    tests: list[str]
    right: str
    wrong: str

    @property
    def crate(self):
        """Its folder in the copy, or `None` in Python."""
        return COPY.joinpath(*Path(self.file).parts[:2]) if self.file.endswith(".rs") else None

    def rust_test(self, test):
        """The source of `test`, if it is one of this error's crate."""
        source = self.crate and self.crate / "tests" / f"{test.partition('/')[0]}.rs"
        return source if source and source.exists() else None


def read_errors():
    text, errors = Path(__file__).with_name("planted_errors.txt").read_text(), []
    for file, tests, entries in re.findall(r"(?m)^(\S+\.(?:rs|py)):(.*)((?:\n .*)+)", text):
        for right, wrongs in re.findall(r"\n    (\S.*)((?:\n +->.*)+)", entries):
            for wrong in re.findall("-> (.*)", wrongs):
                errors.append(Error(len(errors) + 1, file, tests.split(), right, wrong))
    return errors


def plant(errors):
    for name in ("rust", "python", "tests"):
        shutil.copytree(ROOT / name, COPY / name, dirs_exist_ok=True)
    for name in ("Cargo.toml", "Cargo.lock", "pyproject.toml"):
        shutil.copy2(ROOT / name, COPY)
    for file, right in dict.fromkeys((error.file, error.right) for error in errors):
        own = [error for error in errors if (error.file, error.right) == (file, right)]
        case, last = SWITCHES[Path(file).suffix]
        switched = "".join(case.format(e.number, e.wrong) for e in own) + last.format(right)
        pattern = r"\s+".join(map(re.escape, right.split()))
        parts = re.split(pattern, (COPY / file).read_text())
        if len(parts) != 2:
            sys.exit(f"{file} has {len(parts) - 1} times: {right}")
        (COPY / file).write_text(f"({switched})".join(parts))
    for crate in {error.crate for error in errors} - {None}:
        with open(crate / "src" / "lib.rs", "a") as library:
            library.write(SWITCH)


def build(errors):
    """Builds the extension and the errors' Rust tests, and returns the program of each source."""
    tests = {error.rust_test(test) for error in errors for test in error.tests} - {None}
    command = "cargo build --release --workspace --lib --message-format=json"
    command += "".join(f" --test {test.stem}" for test in tests)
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
    return {Path(m["target"]["src_path"]): m["executable"] for m in messages if m.get("executable")}


def noticed_by(error, programs):
    """The first of the error's tests that fails."""
    settings = {"PLANTED": str(error.number), "PYTHONPATH": "python", "OMP_NUM_THREADS": "1"}
    for test in error.tests:
        file, _, part = test.partition("/")
        if source := error.rust_test(test):
            command = [programs[source.resolve()], part]
        else:
            module = f"tests/{file.replace('.', '/')}.py"
            command = [sys.executable, "-m", "pytest", "-x", module, "-k", part]
        run = subprocess.run(command, cwd=COPY, env=os.environ | settings, capture_output=True)
        if run.returncode in (1, 101):
            return test
        if run.returncode > 0:
            sys.exit(f"{test} of {error.file} cannot run, or selects no test")
    return None


def main(*parts):
    chosen = [error for error in read_errors() if any(part in error.file for part in parts or [""])]
    if not chosen:
        sys.exit(f"No error is planted in {' or '.join(parts)}")
    plant(chosen)
    programs = build(chosen) if any(error.crate for error in chosen) else {}
    trials = {(error.crate, test): error for error in chosen for test in error.tests}
    for (_, test), error in trials.items():
        if noticed_by(error._replace(number=0, tests=[test]), programs):
            sys.exit(f"{test} fails without any planted error")
    missed = 0
    with ThreadPoolExecutor(int(os.environ.get("JOBS", os.cpu_count()))) as pool:
        for error, test in zip(
            chosen, pool.map(lambda e: noticed_by(e, programs), chosen), strict=True
        ):
            print(f"{test or 'MISSED':26} {error.file}: {error.wrong}", flush=True)
            missed += test is None
    print(f"{len(chosen) - missed} of {len(chosen)} errors were noticed")
    return missed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
