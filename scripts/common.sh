# What the scripts share. They work from the project's root and build in $build.
# shellcheck shell=bash
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${MG_GPU_BUILD:-$root/build}

# Installs those of the named Debian or Ubuntu packages that are missing.
need() {
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu; assuming the equivalents of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

need_build_tools() {
  need build-essential cmake libmuparser-dev libpng-dev libtiff-dev
  # The toolkit is large, so it is fetched only where there is a GPU to use it.
  if ! command -v nvcc >/dev/null && [[ ! -x /usr/local/cuda/bin/nvcc ]] && nvidia-smi -L >/dev/null 2>&1; then
    need nvidia-cuda-toolkit || echo "The CUDA toolkit could not be installed; building for the CPU alone." >&2
  fi
}

# A Python environment in the build folder, with the packages that pip's arguments name.
need_python() {
  python3 -c 'import ensurepip, os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null ||
    need python3-dev python3-venv
  [[ -x $build/venv/bin/pip ]] || python3 -m venv "$build/venv"
  "$build/venv/bin/pip" install --quiet --disable-pip-version-check "$@" >&2
}

configure() { cmake -S "$root" -B "$build" --log-level=WARNING "$@" >&2; }

compile() { cmake --build "$build" --parallel "$(nproc)" "$@" >&2; }
