"""The manual's examples run as they are printed, and print and draw what it shows."""

import os
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import mg_gpu
import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parent.parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r"^```(sh|python|c|fortran|text)\n(.*?)^```", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]\d+)?")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def is_same_figure(shown, printed):
    """To the last digit that is shown. A tiny one may differ by the machine's rounding."""
    if shown.lstrip("-").isdigit():
        return shown == printed
    last_digit = 10.0 ** Decimal(shown).as_tuple().exponent
    return abs(float(printed) - float(shown)) <= max(
        1.5 * last_digit, 0.1 * float(shown) * ("e-" in shown)
    )


def is_same_line(shown, printed):
    if shown.split()[0] in ("device", "time"):  # these are the machine's
        return shown.split()[0] == printed.split()[0]
    if NUMBER.sub("0", shown).split() != NUMBER.sub("0", printed).split():
        return False
    return all(map(is_same_figure, NUMBER.findall(shown), NUMBER.findall(printed)))


def check_output(shown, printed):
    """Lines may be left out."""
    lines = iter(filter(str.strip, printed.splitlines()))
    for line in filter(str.strip, shown.splitlines()):
        assert any(is_same_line(line, other) for other in lines), f"{line}\nis not in\n{printed}"


def run_block(language, code, environment):
    if language == "python":
        return run(sys.executable, "-W", "error::RuntimeWarning", "-c", code)
    if language == "sh":
        printed = run("bash", "-ec", code, env=environment)
        # A figure at the end of a comment is one that the command prints.
        for figure in re.findall(r"^#.* (\d+\.\d+)$", code, re.MULTILINE):
            numbers = map(float, re.findall(r"\d+\.\d+", printed))
            assert min(abs(number / float(figure) - 1) for number in numbers) < 1e-3, code
        return printed
    compiler, name, package = {
        "c": ("cc", "tank.c", "mg_gpu"),
        "fortran": ("gfortran", "plate.f90", "mg_gpu_fortran"),
    }[language]
    if subprocess.run(["pkg-config", package], env=environment).returncode:
        pytest.skip(f"{package} was not built")
    Path(name).write_text(code)
    flags = f"-Wall -Werror $(pkg-config --cflags --libs {package}) -lm"
    return run("bash", "-ec", f"{compiler} {name} {flags} && ./a.out", env=environment)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[pytest.mark.slow] * (page.stem == "derivatives"))
        for page in PAGES
        if BLOCK.search(page.read_text())
    ],
)
def test_a_page(cli, prefix, page):
    libraries = next(prefix.glob("lib*/**/libmg_gpu.so")).parent
    environment = os.environ | {
        "PATH": f"{prefix}/bin:{os.environ['PATH']}",
        "PKG_CONFIG_PATH": f"{libraries}/pkgconfig",
        "LD_LIBRARY_PATH": f"{libraries}:{os.environ.get('LD_LIBRARY_PATH', '')}",
    }
    printed = ""
    for language, code in BLOCK.findall(page.read_text()):
        if language == "text":
            check_output(code, printed)
        else:
            printed = run_block(language, code, environment)
    for name in re.findall(r"--out (\w+\.png)", page.read_text()):
        if f"{name})" in page.read_text():
            shown, drawn = (
                np.asarray(Image.open(p), float) for p in (next(ROOT.glob(f"docs/**/{name}")), name)
            )
            assert np.abs(shown - drawn).mean() < 0.01, name


def test_the_check_of_output_can_fail():
    check_output("x  1.23 in 7\ntime 3 s", "a\nx 1.24 in 7\ntime 5 ms")
    for printed in ("x 1.25 in 7", "x 1.23 in 8", "y 1.23 in 7", ""):
        with pytest.raises(AssertionError):
            check_output("x 1.23 in 7", printed)


def test_links():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https://)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page}: {target}"


def test_the_reference_has_every_name():
    listed = re.findall(
        r"::: mg_gpu\.(\w+)$", (ROOT / "docs/python-reference.md").read_text(), re.MULTILINE
    )
    assert {*listed, "__version__"} == set(mg_gpu.__all__)


def test_the_version_is_cited_and_has_its_changes():
    assert f"\nversion: {mg_gpu.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert re.search("## (.*)", (ROOT / "CHANGELOG.md").read_text())[1] == mg_gpu.__version__
