# Unpacks Debian's or Ubuntu's CUDA toolkit into a folder. Installing it would bring a driver too,
# which breaks one from NVIDIA's installer, and is forbidden under WSL.
# shellcheck shell=bash

apt_options=()

# use_non_free FOLDER SUITE: lets apt see Debian's non-free, with lists apart from the system's.
use_non_free() {
  local mirror
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Created-By: Packages' 'Label: Debian' | sed -n 1p)
  [[ -n $mirror ]] || return
  mkdir -p "$1/lists/partial" "$1/parts"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $2 main non-free" >"$1/sources"
  apt_options=(-o "Dir::Etc::SourceList=$1/sources" -o "Dir::Etc::SourceParts=$1/parts"
    -o "Dir::State::Lists=$1/lists" -o "Dir::Cache=$1" -o APT::Sandbox::User=root)
  apt-get -qq "${apt_options[@]}" update
}

ask_apt() { LC_ALL=C apt-cache "${apt_options[@]}" "$@" 2>/dev/null; }

# unpack FOLDER PACKAGES...: without the large static libraries, of which only the runtime is needed.
unpack() (
  mkdir -p "$1" && cd "$1" && shift && apt-get -qq "${apt_options[@]}" download "$@" || exit
  for package in ./*.deb; do
    dpkg-deb --fsys-tarfile "$package" |
      tar -x --exclude 'libcu[bfrs]*_static*.a' --exclude 'libn*_static.a' --exclude ./usr/share && rm "$package" || exit
  done
)

# unpack_toolkit FOLDER: in the layout of NVIDIA's own, which nvcc and CMake expect.
unpack_toolkit() {
  local home=$1 files=$1/packages libraries compiler
  libraries=$(ask_apt depends nvidia-cuda-dev |
    sed -nE 's/^ *Depends: (lib(cudart|cublas|cublaslt|cufft)[0-9.]+|libcu\+\+-dev)$/\1/p')
  compiler=$(ask_apt depends nvidia-cuda-toolkit | sed -nE 's/^ *\|?Depends: (g\+\+-[0-9]+)$/\1/p' | sed -n 1p)
  rm -rf "$home"
  # shellcheck disable=SC2086 # lists of names
  install_packages $compiler &&
    logged "fetching the CUDA toolkit, about 1 GB" unpack "$files" nvidia-cuda-toolkit nvidia-cuda-dev $libraries || return
  local tools=$files/usr/lib/nvidia-cuda-toolkit
  mkdir "$home/nvvm" && mv "$files/usr/include" "$tools/bin" "$home" && mv "$tools/libdevice" "$home/nvvm" &&
    mv "$files"/usr/lib/*-linux-gnu "$home/lib64" && rm "$files/usr/bin/nvcc" "$home/bin/nvcc.profile" &&
    mv "$files"/usr/bin/* "$home/bin" && rm -r "$files" || return
  cat >"$home/bin/nvcc.profile" <<'PROFILE'
TOP = $(_HERE_)/..
NVVMIR_LIBRARY_DIR = $(TOP)/nvvm/libdevice
PATH += $(_HERE_):
INCLUDES += "-I$(TOP)/include" $(_SPACE_)
LIBRARIES =+ $(_SPACE_) "-L$(TOP)/lib64/stubs" "-L$(TOP)/lib64"
PROFILE
}
