# Sourced by tools/demo, tools/check, tools/wheel and tools/bench/run. Each installs what it lacks.
# shellcheck shell=bash
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build
unset PYTHONDONTWRITEBYTECODE # need_python leaves modules to be compiled once, when first imported

build_packages=(build-essential cmake ninja-build pkg-config libfftw3-dev libsndfile1-dev libogg-dev
    libzip-dev libcjson-dev libpng-dev libjpeg-dev libmpg123-dev libsamplerate0-dev ocl-icd-opencl-dev libclfft-dev)
speech=/usr/share/pocketsphinx/test/data/librivox

need_packages() {
    local missing=() package sudo=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian or Ubuntu. Going on; these are needed: $*" >&2
        return
    fi
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) =~ ^installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || sudo=(sudo)
    echo "Installing ${missing[*]}" >&2
    one_at_a_time "${sudo[@]}" apt-get update -qq >&2
    quietly one_at_a_time "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y --no-install-recommends "${missing[@]}"
}

# For installers, since stages of the checks run side by side.
one_at_a_time() {
    mkdir -p "$build"
    flock --close "$build/install.lock" "$@"
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        echo "$output" >&2
        return 1
    }
}

# build_in FOLDER TARGETS [CMAKE OPTION...]
build_in() {
    quietly cmake -S "$root" -B "$build/$1" -G Ninja "${@:3}"
    quietly cmake --build "$build/$1" --target $2
}

# Enters the project's Python environment, with these packages in it.
need_python() {
    need_packages python3-venv python3-dev
    [[ -x $build/venv/bin/pip ]] || python3 -m venv "$build/venv"
    export PATH=$build/venv/bin:$PATH
    quietly one_at_a_time pip install --no-compile "$@" # most of their modules are never imported
}

# Three independent OpenCL drivers. OCL_ICD_VENDORS=$REPHASE_DRIVERS/NAME selects one.
need_drivers() {
    need_packages pocl-opencl-icd mesa-opencl-icd
    export REPHASE_DRIVERS=$build/drivers RUSTICL_ENABLE=llvmpipe,swrast LP_CL=1
    mkdir -p "$REPHASE_DRIVERS"/{pocl,rusticl}
    cp /etc/OpenCL/vendors/pocl.icd "$REPHASE_DRIVERS/pocl"
    cp /etc/OpenCL/vendors/rusticl.icd "$REPHASE_DRIVERS/rusticl"
    if [[ $(uname -m) != x86_64 ]]; then
        echo "Intel's OpenCL runtime is for x86-64 only. Going on without it." >&2
        return
    fi
    need_python intel-opencl-rt intel-cmplr-lib-rt
    mkdir -p "$REPHASE_DRIVERS/intel"
    echo "$build/venv/lib/libintelocl.so" >"$REPHASE_DRIVERS/intel/intel.icd"
}

# Puts Intel's GPU compiler on the PATH. Its package is only unpacked, under build/ocloc. Installed,
# it would add a driver to the system, with which no program starts under AddressSanitizer.
need_ocloc() {
    local folder=$build/ocloc
    need_packages libigc1 libigdfcl1 libigdgmm12
    if [[ ! -x $folder/usr/bin/ocloc ]]; then
        mkdir -p "$folder"
        (cd "$folder" && quietly one_at_a_time apt-get download intel-opencl-icd)
        dpkg-deb -x "$folder"/intel-opencl-icd_*.deb "$folder"
    fi
    export PATH=$folder/usr/bin:$PATH
    export LD_LIBRARY_PATH=$folder/usr/lib/x86_64-linux-gnu${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
}

# Unpacks arm64 packages, and those that they need, under build/arm64. The system's own stay as they are.
need_arm_libraries() {
    local state=$build/arm64-apt file
    [[ ! -e $state/unpacked ]] || return 0
    mkdir -p "$state"/{lists,archives}/partial
    touch "$state/status"
    local apt=(apt-get -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
        -o Dir::Cache="$state" -o Dir::State::lists="$state/lists" -o Dir::State::status="$state/status")
    quietly "${apt[@]}" update
    quietly "${apt[@]}" install -y --download-only --no-install-recommends "$@"
    for file in "$state"/archives/*.deb; do
        [[ $file == */libc6* ]] || dpkg-deb -x "$file" "$build/arm64" # the compiler brings its own
    done
    touch "$state/unpacked"
}

need_peers() {
    need_python numpy cython setuptools wheel librosa soundfile "$@"
    # lws does not declare what it builds with, and its ready-made C++ is too old for Python 3.11.
    LWS_USE_CYTHON=1 quietly pip install --no-build-isolation lws
}
