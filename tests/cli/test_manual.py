"""The manual's examples run as they are printed."""

import os
import re
import subprocess
import sys

import pytest


def blocks(root, page, language):
    found = re.findall(f"```{language}\n(.*?)```", (root / page).read_text(), re.DOTALL)
    assert found
    return found


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page",
    ["README.md", "docs/cli.md", "docs/geometry.md", "docs/methods.md", "docs/electrostatics.md"],
)
def test_commands(cli, root, build, page):
    for block in blocks(root, page, "sh"):
        path = {"PATH": f"{build}:{os.environ['PATH']}"}
        printed = run("bash", "-ec", block, env=os.environ | path)
        # A figure at the end of a comment is one that the command prints.
        for figure in re.findall(r"^#.* (\d+\.\d+)$", block, re.MULTILINE):
            numbers = map(float, re.findall(r"\d+\.\d+", printed))
            assert min(abs(number / float(figure) - 1) for number in numbers) < 1e-3, block


@pytest.mark.parametrize(
    "page", ["README.md", "docs/python.md", "docs/scans.md", "docs/electrostatics.md"]
)
def test_python(root, page):
    for block in blocks(root, page, "python"):
        run(sys.executable, "-W", "error::RuntimeWarning", "-c", block)


def test_c(cli, root, build):
    (program,) = blocks(root, "docs/c-api.md", "c")
    flags = [f"-I{root}/include", f"-L{build}", f"-Wl,-rpath,{build}", "-lmg_gpu"]
    run("cc", "-x", "c", "-", "-o", "example", "-Wall", "-Werror", *flags, input=program)
    run("./example")


def test_links(root):
    for page in [root / "README.md", *root.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https://)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page}: {target}"
