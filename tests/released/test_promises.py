"""What was written against a release keeps working. Each folder here is one, and is frozen."""

import inspect
import json
import operator
import re
import subprocess
from pathlib import Path

import mg_gpu
import numpy as np
import pytest
from mg_gpu import _options


@pytest.fixture(params=sorted(Path(__file__).parent.glob("[0-9]*")), ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def interface(release):
    return json.loads((release / "interface.json").read_text())


def compiled(folder, source, include, *flags):
    program = folder / "program"
    subprocess.run(
        ["cc", "-x", "c", "-", f"-I{include}", f"-I{folder}", "-o", program, *flags],
        input=source,
        text=True,
        check=True,
    )
    done = subprocess.run([program], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_a_program_built_with_its_header_runs_on_this_library(release, build, tmp_path):
    flags = [f"-L{build}", f"-Wl,-rpath,{build}", "-lmg_gpu", "-lm"]
    compiled(tmp_path, (release / "caller.c").read_text(), release, *flags)


def declarations(release):
    text = "".join(path.read_text() for path in sorted(release.glob("*.h")))
    return re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)


def with_its_headers(release, folder):
    """The start of a program, which needs no MPI."""
    (folder / "mpi.h").write_text("typedef struct communicator *MPI_Comm;\n")
    names = [*(path.name for path in release.glob("*.h")), "stdio.h"]
    return "".join(f"#include <{name}>\n" for name in names)


def test_its_functions_keep_their_types_and_are_exported(release, root, build, tmp_path):
    prototypes = re.findall(r"^MG_GPU_API .*?;", declarations(release), re.DOTALL | re.MULTILINE)
    assert len(prototypes) > 20
    source = with_its_headers(release, tmp_path) + "\n".join(prototypes) + "int main(void) {}"
    source = source.replace("input, double *u", "input, void *u")  # which takes all that it took
    compiled(tmp_path, source, root / "include")
    exported = subprocess.check_output(["nm", "-D", *build.glob("libmg_gpu*.so")], text=True)
    for name in (re.search(r"(\w+)\(", prototype)[1] for prototype in prototypes):
        is_built = "_mpi_" not in name or (build / "libmg_gpu_mpi.so").exists()
        assert (f" T {name}\n" in exported) == is_built, name


def test_its_members_and_constants_are_where_they_were(release, root, tmp_path):
    header = declarations(release)
    values = [
        name
        for body in re.findall(r"enum \{(.*?)\}", header, re.DOTALL)
        for name in re.findall(r"MG_\w+", body)
    ]
    for body, struct in re.findall(r"struct \{(.*?)\} (\w+);", header, re.DOTALL):
        body = re.sub(r"\(\*(\w+)\)\(.*?\)", r"\1", body)  # pointers to functions
        for member in re.findall(r"(\w+)(?:\[\w+\])?[,;]", body):
            values += [f"offsetof({struct}, {member})", f"sizeof((({struct} *)0)->{member})"]
        if "size_t size;" not in body and struct != "mg_gpu_progress":
            values.append(f"sizeof({struct})")
    assert len(values) > 200
    lines = "".join(f'printf("{value} %ld\\n", (long)({value}));' for value in values)
    source = with_its_headers(release, tmp_path) + f"int main(void) {{ {lines} }}"
    assert compiled(tmp_path, source, root / "include") == compiled(tmp_path, source, release)


def test_its_flags_exit_codes_and_json_keys(interface, cli):
    assert set(interface.get("flags", "").split()) <= set(
        re.findall(r"--[a-z-]+", cli.text("--help"))
    )
    for run in interface["runs"]:
        done = cli.run(run["flags"] + " --json")
        report = json.loads(done.stdout)
        assert (done.returncode, report.get("status")) == (run["exit"], run["status"]), run["flags"]
        assert set(run["keys"].split()) <= report.keys()
        for table, keys in run["tables"].items():
            assert set(keys.split()) <= report[table][0].keys()


def test_its_python_names_and_arguments(interface):
    def starts_with(names, released):
        return list(names)[: len(released.split())] == released.split()

    python = interface["python"]
    assert set(python["names"].split()) <= set(mg_gpu.__all__)
    assert set(python["options"].split()) <= _options.Options.__annotations__.keys()
    for name, choices in python["choices"].items():
        assert starts_with(_options.CHOICES[name], choices)
    for name, fields in python["fields"].items():
        assert starts_with(getattr(mg_gpu, name).__annotations__, fields)
    for name, parameters in python["parameters"].items():
        signature = inspect.signature(operator.attrgetter(name)(mg_gpu))
        assert set(parameters.split()) <= signature.parameters.keys()


def test_its_csv_opens_whole(release, cli):
    cli.text(f"--rhs 0 --fixed 1 --fixed-value {release}/u.csv --out u.npy")
    assert np.array_equal(
        np.load("u.npy"), np.loadtxt(release / "u.csv", delimiter=",").reshape(3, 3, 4)
    )
