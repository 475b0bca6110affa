# What the scripts share. They work from the project's root and build in $build.
# shellcheck shell=bash
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${MG_GPU_BUILD:-$root/build}
log=$build/build.log
mkdir -p "$build"
: >"$log"

# One line says what is going on: rewritten in place on a terminal, and written once elsewhere.
progress() {
  if [[ -t 2 ]]; then
    printf '\r\033[K%s' "${1:+mg_gpu: $1}" >&2
  elif [[ -n $1 && ! -v announced ]]; then
    echo "mg_gpu: building; the log is $log" >&2
    announced=
  fi
}

say() {
  progress ""
  echo "mg_gpu: $*" >&2
}

# logged ACTIVITY COMMAND...: sends the command's output to the log, and shows a build's count.
logged() {
  local activity=$1 line status=0
  shift
  progress "$activity"
  "$@" 2>&1 | tee -a "$log" | while read -r line; do
    [[ ! $line =~ ^\[[0-9/\ %]+\] ]] || progress "$activity ${BASH_REMATCH[0]}"
  done || status=$?
  progress ""
  return "$status"
}

first_errors() { grep -i -m 3 -A 2 -E '\berror\b[^./]|^E:' "$log" | cut -c 1-200 >&2 || tail -n 5 "$log" >&2; }

give_up() {
  say "$1 failed; the whole log is $log"
  first_errors
  exit 3
}

# Installs those of the named Debian or Ubuntu packages that are missing. It removes none, and
# touches no part of a driver.
install_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu; assuming the equivalents of: $*" >>"$log"
    return
  fi
  local package missing=() as_root=()
  for package; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo)
  logged "installing ${missing[*]}" "${as_root[@]}" apt-get update -qq || true
  local install=(install -y --no-install-recommends --no-remove "${missing[@]}") plan
  plan=$(LC_ALL=C apt-get --simulate "${install[@]}" 2>>"$log") || return
  if grep -E '^(Inst|Conf|Remv) [^ ]*(nvidia|libcuda|cuda-(drivers|compat))' <<<"$plan" >>"$log"; then
    say "installing ${missing[*]} would touch NVIDIA's driver, so that is left to you"
    return 1
  fi
  logged "installing ${missing[*]}" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq "${install[@]}"
}

need() { install_packages "$@" || give_up "installing $*"; }

build_tools=(build-essential cmake ninja-build ccache libmuparser-dev libpng-dev libtiff-dev)

# Each reads one family of formats, and is installed by scripts/run only when a flag names such a file.
declare -A readers=([libnifti2-dev]='\.nii' [libteem-dev]='\.(nrrd|nhdr)' [libzip-dev]='\.npz' [libexpat1-dev]='\.vt[ir]')

need_build_tools() { need "${build_tools[@]}" "$@"; }

# pip_install FOLDER ARGUMENTS...: into a Python environment there, which is made if need be.
pip_install() {
  local folder=$1
  shift
  python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv || return
  [[ -x $folder/bin/pip ]] || logged "making a Python environment" python3 -m venv "$folder" || return
  logged "installing Python packages" "$folder/bin/pip" install --no-compile --disable-pip-version-check "$@"
}

need_python_headers() {
  python3 -c 'import os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null ||
    need python3-dev
}

need_python() {
  need_python_headers
  pip_install "$build/venv" "$@" || give_up "pip install"
}

# The tests build the library several times over, which the cache makes nearly free.
use_compiler_cache() {
  command -v ccache >/dev/null || return 0
  export CCACHE_DIR=${CCACHE_DIR:-$build/ccache} CCACHE_DEPEND=1 CC=${CC:-cc} CXX=${CXX:-c++}
  export CMAKE_C_COMPILER_LAUNCHER=ccache CMAKE_CXX_COMPILER_LAUNCHER=ccache CMAKE_CUDA_COMPILER_LAUNCHER=ccache
}

forget_compilers() { rm -rf "$build/CMakeCache.txt" "$build"/CMakeFiles/[0-9]*; }

# try_build TARGET CMAKE_ARGUMENTS...
try_build() {
  local target=$1
  shift
  use_compiler_cache
  ! command -v ninja >/dev/null || export CMAKE_GENERATOR=${CMAKE_GENERATOR:-Ninja}
  # A configuration that failed halfway would spoil the next.
  logged configuring cmake -S "$root" -B "$build" "$@" || { forget_compilers && return 1; }
  logged compiling cmake --build "$build" --parallel "$(nproc)" --target "$target"
}

# shellcheck source=scripts/cuda.sh
source "$root/scripts/cuda.sh"

# As try_build, for the GPUs that are present.
build_for_this_machine() {
  local target=$1
  shift
  choose_cuda
  # CMake cannot change a compiler in place.
  if [[ -n $nvcc && -e $build/CMakeCache.txt ]] && ! grep -qx "CMAKE_CUDA_COMPILER:[A-Z]*=$nvcc" "$build/CMakeCache.txt"; then
    forget_compilers
  fi
  if [[ -n $nvcc ]]; then
    try_build "$target" -DMG_GPU_CUDA=ON -DCMAKE_CUDA_COMPILER="$nvcc" -DCMAKE_CUDA_ARCHITECTURES="$architectures" "$@"
  else
    try_build "$target" -DMG_GPU_CUDA=OFF "$@"
  fi
}
