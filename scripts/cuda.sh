# Finds a CUDA toolkit that suits the driver and the GPUs, and fetches one if there is none.
# Versions are numbers: CUDA 12.4 is 1204, and compute capability 8.6 is 86.
# shellcheck shell=bash

# shellcheck source=scripts/packaged-toolkit.sh
source "$root/scripts/packaged-toolkit.sh"

ask_driver() { nvidia-smi --query-gpu="$1" --format=csv,noheader 2>/dev/null | grep -E '^[0-9]+\.[0-9]' || true; }

# Sets `gpus`, oldest first, and `newest_cuda`, the last major version that they and the driver take.
describe_machine() {
  driver=$(ask_driver driver_version | head -n 1 | cut -d . -f 1)
  gpus=$(ask_driver compute_cap | tr -d '. ' | sort -nu)
  newest_cuda=$((${driver:-0} >= 580 ? 99 : ${driver:-0} >= 525 ? 12 : 11))
  local oldest=${gpus%%$'\n'*}
  if ((${oldest:-75} < 75 && newest_cuda > 12)); then newest_cuda=12; fi
}

version_in() { sed -nE "s/.*$1 ([0-9]+)\.([0-9]+).*/\1 \2/p" | awk '{ print 100 * $1 + $2; exit }'; }

is_suitable_version() { ((${1:-0} >= 1104 && ${1:-0} / 100 <= newest_cuda)); }

# What to build with an nvcc. Machine code, because a driver older than the toolkit cannot compile
# its PTX; code for an earlier GPU of the same generation serves. Only a GPU that the toolkit does
# not know gets PTX, and its driver is then the newer of the two.
architectures_for() {
  local codes gpu code
  codes=$("$1" --list-gpu-code | sed -n 's/^sm_\([0-9]*\)$/\1/p' | sort -n)
  for gpu in $gpus; do
    code=$(awk -v gpu="$gpu" '$1 <= gpu' <<<"$codes" | tail -n 1)
    if ((${code:-0} / 10 == gpu / 10)); then echo "$code-real"; else echo "$code-virtual"; fi
  done | sort -u | paste -sd ';'
}

# A batch system's commands, outside a job that has been given its GPUs.
is_login_node() {
  [[ -z $gpus || -z ${SLURM_JOB_ID:-}${PBS_JOBID:-}${LSB_JOBID:-}${FLUX_JOB_ID:-} ]] &&
    { [[ -n ${SLURM_JOB_ID:-}${SLURM_CLUSTER_NAME:-}${SLURM_CONF:-} ]] || command -v sbatch srun qsub bsub flux >/dev/null; }
}

# Machine code for the V100, T4, A100, H100 and Blackwell, and so for all of their generations, as
# far as the nvcc knows them. Later GPUs get PTX.
architectures_for_cluster() {
  local codes
  codes=$("$1" --list-gpu-code | sed -nE 's/^sm_(70|75|80|90|100|120)$/\1/p' | sort -n)
  [[ $codes == 70* ]] || say "$1 has no code for a V100; for those, load CUDA 12 and run this again."
  { sed 's/$/-real/' <<<"$codes" && echo "${codes##*$'\n'}-virtual" && architectures_for "$1" | tr ';' '\n'; } |
    grep . | sort -t - -k 1,1n -k 2 -u | paste -sd ';'
}

# Takes the first of the candidates that suits.
accept_nvcc() {
  local candidate
  for candidate; do
    candidate=$(command -v "$candidate") || continue
    if [[ -z $driver ]] || is_suitable_version "$("$candidate" --version | version_in release)"; then
      nvcc=$candidate
      return
    fi
  done
  return 1
}

accept_wheels() { accept_nvcc "$build"/cuda/lib/python*/site-packages/nvidia/cu13/bin/nvcc; }

accept_unpacked() { [[ -f $build/cuda-packaged/bin/nvcc.profile ]] && accept_nvcc "$build/cuda-packaged/bin/nvcc"; }

accept_installed() {
  local home=${CUDA_PATH:-/usr/local/cuda}
  accept_nvcc "${CUDACXX:-nvcc}" "$home/bin/nvcc" "$home"-*/bin/nvcc || accept_wheels || accept_unpacked
}

packaged_version() { ask_apt policy nvidia-cuda-toolkit | version_in Candidate:; }

# PyPI has an nvcc for CUDA 13 alone. The package sources stay as they are.
fetch_toolkit() {
  if ((newest_cuda >= 13)); then
    pip_install "$build/cuda" -r "$root/scripts/cuda-wheels.txt" && accept_wheels && return
  fi
  if [[ -z $(packaged_version) ]]; then
    use_non_free "$build/apt" "$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)" >>"$log" 2>&1 || return
  fi
  is_suitable_version "$(packaged_version)" && unpack_toolkit "$build/cuda-packaged" && accept_unpacked
}

explain_missing_toolkit() {
  local wanted="CUDA 11.8"
  ((newest_cuda < 12)) || wanted="CUDA 11.8 or 12.x"
  ((newest_cuda < 13)) || wanted="CUDA 13"
  say "driver $driver and this GPU need $wanted, which could not be fetched, so this build is for the CPU alone."
  say "load it as a module, or install NVIDIA's package cuda-toolkit-X-Y, which holds no driver, and run this again."
}

# Sets `nvcc`, which is empty if there is none to be had, and `architectures`.
choose_cuda() {
  nvcc='' architectures=''
  describe_machine
  if [[ -n $gpus ]] && ((${gpus%%$'\n'*} < 60)); then
    gpus=$(awk '$1 >= 60' <<<"$gpus")
    [[ -n $gpus ]] || { say "this GPU is older than Pascal, so this build is for the CPU alone." && return; }
  fi
  # The toolkit is large, so it is fetched only where there is a GPU to use it.
  accept_installed || [[ -z $driver ]] || fetch_toolkit || explain_missing_toolkit
  [[ -n $nvcc ]] || return 0
  # With no GPU, Turing's code and its PTX serve any later one. A driver too old to name its GPU
  # gets the project's default, which is all of them.
  [[ -n $driver ]] || architectures=75
  [[ -z $gpus ]] || architectures=$(architectures_for "$nvcc")
  if [[ -z ${CUDAARCHS:-} ]] && is_login_node; then architectures=$(architectures_for_cluster "$nvcc"); fi
  architectures=${CUDAARCHS:-$architectures}
}
