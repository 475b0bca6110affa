"""MG_GPU_BUILD names the build folder whose programs are tested."""

import json
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent


class Program:
    def __init__(self, path):
        self.path = path

    def run(self, flags, **options):
        return subprocess.run(
            [self.path, *shlex.split(flags)],
            capture_output=True,
            errors="replace",
            timeout=300,
            **options,
        )

    def text(self, flags):
        done = self.run(flags)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def json(self, flags):
        return json.loads(self.text(flags + " --json"))

    def error(self, flags, code=2):
        done = self.run(flags)
        assert done.returncode == code, done.stderr
        return done.stderr


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def build():
    return Path(os.environ.get("MG_GPU_BUILD", ROOT / "build")).resolve()


@pytest.fixture(scope="session")
def prefix(build, tmp_path_factory):
    """An installed tree, which has moved since."""
    first = tmp_path_factory.mktemp("install") / "first"
    subprocess.run(["cmake", "--install", build, "--prefix", first], check=True)
    return first.rename(first.with_name("moved"))


@pytest.fixture
def cli(build, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Program(build / "mg_gpu")


@pytest.fixture
def emulated(build, cli):
    return Program(build / "tests" / "mg_gpu_emulated")


@pytest.fixture
def read(cli):
    """Fixing every point makes u a copy of what was read."""

    def read_field(field, flags=""):
        cli.text(f"--centering cell --rhs 0 --fixed 1 --fixed-value '{field}' --out u.npy {flags}")
        return np.load("u.npy")

    return read_field
