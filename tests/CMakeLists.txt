# Sanitizers, emulation and a driver's first compilation all slow a test down many times.
set(REPHASE_TEST_SECONDS 600 CACHE STRING "The time limit of each C test")
add_compile_definitions(TEST_SECONDS=${REPHASE_TEST_SECONDS})

add_library(emulated_runner OBJECT emulated/runner.c)
if(CMAKE_CROSSCOMPILING)
  target_include_directories(emulated_runner INTERFACE emulated)
  set(runner emulated_runner)
else()
  rephase_require(CRITERION criterion libcriterion-dev)
  set(runner PkgConfig::CRITERION)
endif()
rephase_require(SNDFILE sndfile libsndfile1-dev)
set(REPHASE_SPEECH /usr/share/pocketsphinx/test/data/librivox CACHE PATH
    "The recordings of the package pocketsphinx-testdata")

set(REPHASE_TEST_FILTER "!(deep|sizes)/*" CACHE STRING "The Criterion suites that CTest runs")

# A suite, with the functions that it replaces at link time to inject faults. One that is ON_DEMAND
# is built only as its own target, and CTest does not run it.
function(rephase_suite name)
  cmake_parse_arguments(PARSE_ARGV 1 suite "ON_DEMAND" "" "FILES;WRAP")
  list(TRANSFORM suite_FILES PREPEND library/)
  list(TRANSFORM suite_WRAP PREPEND -Wl,--wrap=)
  add_executable(test_${name} library/support.c ${suite_FILES})
  target_include_directories(test_${name} PRIVATE library)
  target_compile_definitions(test_${name} PRIVATE SPEECH="${REPHASE_SPEECH}"
                             WITH_OPENCL=$<BOOL:${REPHASE_OPENCL}>)
  target_link_libraries(test_${name} PRIVATE rephase_static rephase_internal ${runner}
                        PkgConfig::SNDFILE ${suite_WRAP})
  if(suite_ON_DEMAND)
    set_target_properties(test_${name} PROPERTIES EXCLUDE_FROM_ALL ON)
  else()
    add_test(NAME ${name} COMMAND test_${name} --filter "${REPHASE_TEST_FILTER}")
  endif()
endfunction()

rephase_suite(library FILES base/arguments.c stft/transform.c stft/consistency.c
              features/settings.c features/detail.c identify/identify.c cpu/isa.c cpu/start.c
              solver/quality.c stream/stream.c stream/mel.c effects/effects.c
              effects/time_scale.c)
target_compile_definitions(test_library PRIVATE WITH_WIDE=0)
rephase_suite(items FILES schedule/items.c schedule/groups.c)
rephase_suite(threads FILES schedule/threads.c)
rephase_suite(memory FILES base/memory.c WRAP calloc free pthread_mutex_lock pthread_create)
if(REPHASE_OPENCL)
  rephase_suite(agreement FILES opencl/agreement.c)
  add_test(NAME agreement_deep COMMAND test_agreement --filter "deep/*")
  rephase_suite(fallback FILES opencl/fallback.c
                WRAP clGetPlatformIDs clGetDeviceInfo clBuildProgram clCreateBuffer clfftBakePlan
                     clfftEnqueueTransform clEnqueueNDRangeKernel clEnqueueWriteBuffer
                     clEnqueueReadBuffer clEnqueueFillBuffer clCreateCommandQueue clWaitForEvents
                     clFinish rp_cpu_transform)
endif()

# The SIMD template at AVX-512's 16 lanes in baseline instructions, so that every machine can test
# that width. It takes a minute to compile, so only the target test_wide builds it.
set(objects)
rephase_simd(wide BASELINE 16 -Wno-psabi -O1 -g0)
set_target_properties(rephase_wide PROPERTIES EXCLUDE_FROM_ALL ON)
rephase_suite(wide ON_DEMAND FILES cpu/isa.c)
target_sources(test_wide PRIVATE ${objects})
target_compile_definitions(test_wide PRIVATE WITH_WIDE=1)

# test_abi.py builds and runs it. Here it is only compiled, for the linter.
add_library(released_caller OBJECT released/caller.c)
target_link_libraries(released_caller PRIVATE rephase)

if(REPHASE_CLI AND CMAKE_C_FLAGS MATCHES "fuzzer-no-link")
  # The parsers never reach the SIMD template, which takes minutes to instrument.
  foreach(isa baseline avx2 avx512)
    if(TARGET rephase_${isa})
      target_compile_options(rephase_${isa} PRIVATE -fno-sanitize=all)
    endif()
  endforeach()
  add_executable(fuzz_input fuzz/input.c)
  target_link_libraries(fuzz_input PRIVATE rephase_io rephase_static -fsanitize=fuzzer)
elseif(REPHASE_CLI) # without libFuzzer it can still be compiled and linted
  add_library(fuzz_input OBJECT fuzz/input.c)
  target_link_libraries(fuzz_input PRIVATE rephase_io)
endif()
