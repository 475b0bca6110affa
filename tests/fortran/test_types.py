"""The Fortran module's constants and types are those of the C header."""

import re
import subprocess

import pytest


def printed(compiler, language, source, *flags, folder):
    command = [compiler, "-x", language, "-", "-o", folder / "program", *flags]
    subprocess.run(command, input=source, text=True, check=True, cwd=folder)
    return subprocess.check_output(folder / "program", text=True).split()


def test_every_constant_and_member(root, build, tmp_path):
    modules = build / "fortran/modules"
    if not (modules / "mg_gpu.mod").exists():
        pytest.skip("there is no Fortran compiler")
    header = re.sub(r"/\*.*?\*/", "", (root / "include/mg_gpu.h").read_text(), flags=re.DOTALL)
    header += "struct { int64_t first[3], n[3]; } mg_gpu_box;"
    constants = re.findall(r"MG_GPU_\w+", " ".join(re.findall(r"enum \{.*?\}", header, re.DOTALL)))
    constants += re.findall(r"#define (MG_GPU_\w+) [(\d]", header)
    in_c, in_fortran = list(constants), list(constants)
    variables = ""
    for body, struct in re.findall(r"struct \{(.*?)\} (\w+);", header, re.DOTALL):
        if struct == "mg_gpu_profile_entry":
            continue
        variables += f"type({struct}), target :: a_{struct}\n"
        in_c.append(f"sizeof({struct})")
        in_fortran.append(f"c_sizeof(a_{struct})")
        for member in re.findall(r"(\w+)(?:\[\w+\])*[,;]", body):
            ours, theirs = f"a_{struct}%{member}", f"(({struct} *)0)->{member}"
            in_c += [f"offsetof({struct}, {member})", f"sizeof({theirs})", f"IS_REAL({theirs})"]
            in_fortran += [
                f"loc({ours}) - loc(a_{struct})",
                f"sizeof({ours})",
                f"is_real([{ours}])",
            ]
    assert len(in_c) > 500

    c = f"""
        #include <mg_gpu_ranks.h>
        #include <stdio.h>
        #define IS_REAL(x) _Generic(x, double: 1, double *: ARRAY(x), double(*)[3]: 1, default: 0)
        #define ARRAY(x) !__builtin_types_compatible_p(__typeof__(x), double *)
        int main(void) {{ {"".join(f'printf("%ld ", (long)({value}));' for value in in_c)} }}"""
    lines = "".join(f"print *, int({value})\n" for value in in_fortran)
    fortran = f"""use iso_c_binding
        use mg_gpu
        {variables}{lines}
        contains
        integer function is_real(values)
          class(*) :: values(:)
          is_real = 0
          select type (values)
          type is (real(c_double))
            is_real = 1
          end select
        end function
        end"""
    cache = (build / "CMakeCache.txt").read_text()
    compiler = re.search(r"^CMAKE_Fortran_COMPILER:\w+=(.*)", cache, re.MULTILINE)[1]
    flags = ["-ffree-form", "-ffree-line-length-none", f"-I{modules}"]
    flags += [f"-L{build}", f"-Wl,-rpath,{build}", "-lmg_gpu_fortran", "-lmg_gpu"]
    flags += ["-lmg_gpu_mpi"] * (build / "libmg_gpu_mpi.so").exists()
    found = printed(compiler, "f95", fortran, *flags, folder=tmp_path)
    expected = printed("cc", "c", c, f"-I{root}/include", folder=tmp_path)
    assert dict(zip(in_c, found, strict=True)) == dict(zip(in_c, expected, strict=True))
