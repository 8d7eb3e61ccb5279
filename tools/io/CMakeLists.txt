# Files to arrays and audio, and back. The command and the Python package both stand on this.
rephase_require(SNDFILE sndfile libsndfile1-dev)
rephase_require(OGG ogg libogg-dev)
rephase_require(ZIP libzip libzip-dev)
rephase_require(CJSON libcjson libcjson-dev)
rephase_require(PNG libpng libpng-dev)
rephase_require(JPEG libjpeg libjpeg-dev)
rephase_require(MPG123 libmpg123 libmpg123-dev)

# Its headers are included as "io/FOLDER/NAME.h".
file(GLOB_RECURSE io_sources CONFIGURE_DEPENDS *.c)
add_library(rephase_io STATIC ${io_sources})
target_include_directories(rephase_io PUBLIC .. ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(rephase_io PUBLIC PkgConfig::SNDFILE PkgConfig::OGG PkgConfig::ZIP
                      PkgConfig::CJSON PkgConfig::PNG PkgConfig::JPEG PkgConfig::MPG123 Threads::Threads m
                      ${CMAKE_DL_LIBS})

# A library that is loaded only when a file needs it. The soname that it has here is tried first,
# and then the others that `source` lists.
function(rephase_optional name module source package)
  option(REPHASE_${name} "Read files through ${module}, if it is there" ON)
  pkg_check_modules(${name} QUIET ${module})
  list(FILTER ${name}_LINK_LIBRARIES INCLUDE REGEX "lib${module}[^/]*\\.so")
  if(REPHASE_${name} AND ${name}_LINK_LIBRARIES)
    list(GET ${name}_LINK_LIBRARIES 0 library)
    execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${library} OUTPUT_VARIABLE headers)
  endif()
  if(headers MATCHES "SONAME +([^\n]+)")
    set_source_files_properties(${source} PROPERTIES COMPILE_DEFINITIONS ${name}_SONAME="${CMAKE_MATCH_1}")
    target_include_directories(rephase_io SYSTEM PRIVATE ${${name}_INCLUDE_DIRS})
  elseif(REPHASE_${name})
    message(STATUS "rephase will not read ${name} files: for that, install the package ${package}")
  endif()
endfunction()
rephase_optional(HDF5 hdf5 arrays/hdf5_file.c libhdf5-dev)
rephase_optional(MATIO matio arrays/matlab.c libmatio-dev)

# The Python package reads and writes files through this, and looks for it beside the library.
add_library(rephase_files MODULE ../python/files.c)
target_link_libraries(rephase_files PRIVATE rephase_io rephase)
target_link_options(rephase_files PRIVATE -Wl,--as-needed)
set_target_properties(rephase_files PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      INSTALL_RPATH $ORIGIN)
