cmake_minimum_required(VERSION 3.18)

# The version stands in one place: the macros of the public header.
set(version_header ${CMAKE_CURRENT_SOURCE_DIR}/include/rephase/status.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${version_header})
file(STRINGS ${version_header} version_parts REGEX "^#define REPHASE_VERSION_(MAJOR|MINOR|PATCH) ")
list(TRANSFORM version_parts REPLACE "^#define [A-Z_]+ ([0-9]+).*" "\\1")
list(JOIN version_parts . version)

project(rephase VERSION ${version} LANGUAGES C
        DESCRIPTION "Turns magnitude and mel spectrograms back into sound")

set(REPHASE_OPENCL AUTO CACHE STRING "Build the OpenCL backend: ON, OFF, or AUTO if it can be")
option(REPHASE_CLI "Build the rephase command" ON)
option(REPHASE_TESTS "Build the tests" OFF)
option(REPHASE_BENCH "Build the benchmark's probes" OFF)
option(REPHASE_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
# Neither flag changes a result: they let loops with square roots and comparisons vectorise.
add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
                    -fno-math-errno -fno-trapping-math $<$<BOOL:${REPHASE_WERROR}>:-Werror>)

include(GNUInstallDirs)
find_package(Threads REQUIRED)
find_package(PkgConfig)

# Finds a pkg-config module as the target PkgConfig::<name>, or says which package holds it.
macro(rephase_require name module package)
  if(NOT PKG_CONFIG_FOUND)
    message(FATAL_ERROR "rephase needs pkg-config: install the package pkg-config")
  endif()
  pkg_check_modules(${name} QUIET IMPORTED_TARGET GLOBAL ${module})
  if(NOT ${name}_FOUND)
    message(FATAL_ERROR "rephase needs ${module}: install the package ${package} "
                        "(its name on Debian and Ubuntu)${ARGN}")
  endif()
endmacro()

if(REPHASE_OPENCL STREQUAL AUTO AND PKG_CONFIG_FOUND)
  pkg_check_modules(BACKEND QUIET OpenCL clFFT)
  if(NOT BACKEND_FOUND)
    set(REPHASE_OPENCL OFF)
    message(WARNING "rephase is built without its OpenCL backend. For that, install the packages "
                    "ocl-icd-opencl-dev and libclfft-dev (their names on Debian and Ubuntu).")
  endif()
endif()

rephase_require(FFTW fftw3f libfftw3-dev)
rephase_require(SAMPLERATE samplerate libsamplerate0-dev)
set(REPHASE_MODULES fftw3f samplerate)
if(REPHASE_OPENCL)
  set(hint ", or build with -DREPHASE_OPENCL=OFF")
  rephase_require(OPENCL OpenCL ocl-icd-opencl-dev "${hint}")
  rephase_require(CLFFT clFFT libclfft-dev "${hint}")
  list(APPEND REPHASE_MODULES OpenCL clFFT)
endif()
pkg_check_modules(REPHASE_NEEDS REQUIRED QUIET IMPORTED_TARGET GLOBAL ${REPHASE_MODULES})

add_library(rephase_internal INTERFACE)
target_include_directories(rephase_internal INTERFACE include host)
target_compile_definitions(rephase_internal INTERFACE RP_VERSION="${PROJECT_VERSION}"
                           CL_TARGET_OPENCL_VERSION=120)
target_link_libraries(rephase_internal INTERFACE PkgConfig::REPHASE_NEEDS Threads::Threads m)

# One build of the SIMD template. Only these objects may use their instruction set.
function(rephase_simd name isa lanes)
  add_library(rephase_${name} OBJECT ${PROJECT_SOURCE_DIR}/cpu/simd/table.c)
  target_link_libraries(rephase_${name} PRIVATE rephase_internal)
  target_compile_definitions(rephase_${name} PRIVATE TABLE=rp_kernels_${name}
                             ISA=REPHASE_ISA_${isa} LANES=${lanes})
  target_compile_options(rephase_${name} PRIVATE -ffp-contract=fast ${ARGN}
                         $<$<CONFIG:Release>:-g0>) # debug information doubles its build time
  set(objects ${objects} $<TARGET_OBJECTS:rephase_${name}> PARENT_SCOPE)
endfunction()

rephase_simd(baseline BASELINE 4)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  rephase_simd(avx2 AVX2 8 -mavx2 -mfma)
  rephase_simd(avx512 AVX512 16 -mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS host/*.c cpu/*.c)
list(FILTER sources EXCLUDE REGEX "/(cpu/simd|host/opencl)/[^/]*$")
if(REPHASE_OPENCL)
  include(kernels/embed.cmake)
  file(GLOB opencl_sources CONFIGURE_DEPENDS host/opencl/*.c)
  list(FILTER opencl_sources EXCLUDE REGEX "absent.c$")
  list(APPEND sources ${opencl_sources} ${embedded_kernels})
else()
  list(APPEND sources host/opencl/absent.c)
endif()
add_library(rephase_core OBJECT ${sources})
target_link_libraries(rephase_core PRIVATE rephase_internal)
list(APPEND objects $<TARGET_OBJECTS:rephase_core>)

add_library(rephase SHARED ${objects})
add_library(rephase_static STATIC ${objects})
set_target_properties(rephase_static PROPERTIES OUTPUT_NAME rephase EXPORT_NAME static)
target_link_options(rephase PRIVATE
                    -Wl,--version-script=${PROJECT_SOURCE_DIR}/tools/install/exports.map)
if(NOT SKBUILD)
  set_target_properties(rephase PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
endif()
foreach(library rephase rephase_static)
  target_link_libraries(${library} PRIVATE PkgConfig::REPHASE_NEEDS Threads::Threads m)
  target_include_directories(${library} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()

if(REPHASE_CLI)
  add_subdirectory(tools/io)
  add_subdirectory(tools/cli)
endif()
if(REPHASE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(REPHASE_TESTS OR REPHASE_BENCH)
  add_executable(probe tools/bench/probe.c)
  target_compile_options(probe PRIVATE -ffp-contract=fast)
  target_link_libraries(probe PRIVATE rephase PkgConfig::REPHASE_NEEDS m)
  add_library(weights_probe MODULE EXCLUDE_FROM_ALL tools/bench/weights_probe.c ${objects})
  target_link_libraries(weights_probe PRIVATE rephase_internal)
  target_link_options(weights_probe PRIVATE
                      -Wl,--wrap=rp_weigh,--wrap=rp_search_bins,--wrap=rp_rank_banks)
  if(REPHASE_OPENCL)
    add_library(opencl_probe MODULE tools/bench/opencl_probe.c)
    set_target_properties(opencl_probe PROPERTIES C_VISIBILITY_PRESET default)
  endif()
endif()
include(tools/install/install.cmake)
