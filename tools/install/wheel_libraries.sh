# Sourced by tools/wheel: builds the libraries that the wheel bundles into $prefix, for an old glibc.
# shellcheck shell=bash

multiarch=$(cc -print-multiarch)
suites() { apt-get indextargets --format '$(REPO_URI) $(RELEASE)' "$@" | sort -u; }
mirrors=$(suites 'Origin: Debian')
# Without package lists, only its address tells a mirror from another source.
[[ $mirrors ]] || mirrors=$(suites --no-release-info | grep -E '/debian(-security)?/ ') ||
    { echo "No Debian mirror is set up here: try tools/wheel --native." >&2 && exit 1; }

# apt_from LINES COMMAND...: runs an apt command on these sources. The system's own stay as they are.
apt_from() {
    local state=$work/apt/$(md5sum <<<"$1" | cut -c-8)
    local options=(-o Dir::Etc::sourcelist="$state/list" -o Dir::Etc::sourceparts=- -o Dir::Cache="$state"
        -o Dir::State::lists="$state/lists" -o Dir::State::status=/dev/null -o Debug::NoLocking=1)
    if [[ ! -e $state/updated ]]; then
        mkdir -p "$state"/{lists,archives}/partial
        echo "$1" >"$state/list"
        quietly apt-get "${options[@]}" update
        touch "$state/updated"
    fi
    "$2" "${options[@]}" "${@:3}"
}

# unpack PACKAGE: Debian's source into source/, from the newest suite that has it whole.
unpack() {
    local suite lines version
    while read -r suite; do
        lines="deb-src $suite main"
        version=$(apt_from "$lines" apt-cache showsrc --only-source "$1" 2>/dev/null |
            sed -n 's/^Version: //p' | sort -V | tail -1) || true
        [[ $version ]] || continue
        rm -rf ./*
        # apt checks each file's hash, and dpkg-source fails if one that it needs is missing.
        apt_from "$lines" apt-get source --download-only --only-source "$1=$version" &>/dev/null || true
        if dpkg-source --no-check -x ./*.dsc source &>/dev/null; then
            keep_licence "$1" "$version" source/debian/copyright
            find source -maxdepth 1 -type f \( -name 'COPYING*' -o -name 'LICENSE*' -o -name NOTICE \
                -o -name README.ijg \) -exec cp -t "$prefix/licenses/$1" {} +
            return
        fi
        echo "The mirror lacks $1 $version. Trying an older version." >&2
    done < <(grep security <<<"$mirrors"; grep -v security <<<"$mirrors" | sort -r)
    echo "Debian's source package $1 cannot be had." >&2
    return 1
}

# keep_licence PACKAGE VERSION COPYRIGHT
keep_licence() {
    mkdir -p "$prefix/licenses/$1"
    cp "$3" "$prefix/licenses/$1/copyright"
    echo "Built from Debian's source package $1, version $2." >"$prefix/licenses/$1/source"
}

with_cmake() {
    cmake -S "source/$1" -B build -G Ninja -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_INSTALL_LIBDIR:PATH=lib \
        -DCMAKE_BUILD_TYPE=Release -DCMAKE_C_FLAGS_RELEASE="-O2 -DNDEBUG" -DCMAKE_POLICY_VERSION_MINIMUM=3.5 \
        -DCMAKE_CXX_FLAGS_RELEASE="-O1 -DNDEBUG -std=gnu++11" -DBUILD_SHARED_LIBS=ON -DBUILD_TESTING=OFF \
        -DBUILD_PROGRAMS=OFF -DBUILD_EXAMPLES=OFF "${@:2}" &&
        cmake --build build --target install
}

with_configure() {
    cd source &&
        CFLAGS=-O2 ./configure --prefix="$prefix" --disable-static --disable-dependency-tracking "$@" &&
        make -j "$(nproc)" install
}

# Statically: the wheel may not bundle a libz.so, and the oldest systems' is too old for libpng.
build_zlib() {
    cd source && CFLAGS="-O2 -fPIC -fvisibility=hidden" ./configure --static --prefix="$prefix" &&
        make -j "$(nproc)" install
}

build_clfft() {
    # Clang refuses its way of printing a number.
    sed -i -E 's/static_cast< ?std::ostringstream ?\* ?>\( ?& ?\( ?std::ostringstream\(\) << (\w+) ?\) ?\)->str\(\)/std::to_string(\1)/' \
        source/src/library/*.cpp
    with_cmake src -DBUILD_{CLIENT,TEST,LOADLIBRARIES,CALLBACK_CLIENT}=OFF -DSUFFIX_LIB= \
        -DOPENCL_INCLUDE_DIRS="$prefix/include" -DOPENCL_LIBRARIES="$prefix/lib/libOpenCL.so" &&
        describe clFFT "$prefix/lib" clFFT "$prefix/include"
}

# library PACKAGE COMMAND...
library() {
    [[ ! -e $work/$1/installed ]] || return 0
    echo "Building $1" >&2
    mkdir -p "$work/$1"
    (
        cd "$work/$1"
        unpack "$1"
        quietly "${@:2}"
    )
    touch "$work/$1/installed"
}

# describe MODULE LIBRARY_FOLDER LIBRARY INCLUDE_FOLDER: a pkg-config file
describe() {
    printf 'Name: %s\nDescription:\nVersion: 1\nLibs: -L%s -l%s\nCflags: -I%s\n' "$@" >"$prefix/lib/pkgconfig/$1.pc"
}

# The ICD loader is Debian 11's binary, which needs only glibc 2.4: not every mirror has its source.
opencl_loader() {
    [[ ! -e $prefix/lib/libOpenCL.so ]] || return 0
    mkdir -p "$work/ocl-icd"
    cd "$work/ocl-icd"
    local mirror=${REPHASE_DEBIAN_11:-$(grep -v security <<<"$mirrors" | head -1 | cut -d' ' -f1)}
    quietly apt_from "deb $mirror bullseye main" apt-get download ocl-icd-libopencl1
    dpkg-deb -x ./*.deb .
    keep_licence ocl-icd "$(dpkg-deb -f ./*.deb Version)" usr/share/doc/*/copyright
    cp -L "usr/lib/$multiarch/libOpenCL.so.1" "$prefix/lib"
    ln -sf /usr/include/CL "$prefix/include"
    describe OpenCL "$prefix/lib" OpenCL "$prefix/include"
    ln -s libOpenCL.so.1 "$prefix/lib/libOpenCL.so"
}

# These stay the system's, and are loaded if a file needs them.
system_libraries() {
    ln -sf /usr/include/matio{,_pubconf}.h "$prefix/include"
    describe matio "/usr/lib/$multiarch" matio "$prefix/include"
    describe hdf5 "/usr/lib/$multiarch/hdf5/serial" hdf5 /usr/include/hdf5/serial
}

build_libraries() {
    mkdir -p "$prefix"/{include,lib/pkgconfig}
    (opencl_loader)
    system_libraries
    local simd=(--enable-sse2 --enable-avx)
    [[ $multiarch != aarch64* ]] || simd=(--enable-neon)
    library fftw3 with_configure --enable-shared --enable-float --disable-fortran --disable-doc "${simd[@]}"
    library clfft build_clfft
    library libsamplerate with_cmake . -DLIBSAMPLERATE_EXAMPLES=OFF
    library libogg with_cmake . -DINSTALL_DOCS=OFF
    library libvorbis with_cmake .
    library flac with_cmake . -DBUILD_CXXLIBS=OFF -DBUILD_DOCS=OFF -DINSTALL_MANPAGES=OFF -DWITH_ASM=OFF
    library opus with_configure --disable-doc --disable-extra-programs --disable-intrinsics
    library mpg123 with_configure --with-audio=dummy --disable-modules --with-cpu=generic
    library lame with_configure --disable-frontend LDFLAGS=-Wl,--undefined-version
    library libsndfile with_cmake . -DENABLE_CPACK=OFF -DINSTALL_MANPAGES=OFF
    library zlib build_zlib
    library libzip with_cmake . -D{ENABLE_{GNUTLS,MBEDTLS,OPENSSL,BZIP2,LZMA,ZSTD},BUILD_{TOOLS,REGRESS,DOC}}=OFF
    library cjson with_cmake . -DENABLE_CJSON_TEST=OFF -DENABLE_CUSTOM_COMPILER_FLAGS=OFF
    library libpng1.6 with_cmake . -DPNG_{STATIC,TESTS,EXECUTABLES}=OFF
    library libjpeg-turbo with_cmake . -D{ENABLE_STATIC,WITH_TURBOJPEG,WITH_SIMD}=OFF
}
