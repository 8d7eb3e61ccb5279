rephase_require(SNDFILE sndfile libsndfile1-dev)
rephase_require(OGG ogg libogg-dev)
rephase_require(ZIP libzip libzip-dev)
rephase_require(CJSON libcjson libcjson-dev)
rephase_require(PNG libpng libpng-dev)

# All but main(), so that tests and fuzzers can link the parts.
file(GLOB_RECURSE parts CONFIGURE_DEPENDS *.c)
list(FILTER parts EXCLUDE REGEX "/main.c$")
add_library(rephase_cli_parts STATIC ${parts})
target_include_directories(rephase_cli_parts PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(rephase_cli_parts PUBLIC PkgConfig::SNDFILE PkgConfig::OGG PkgConfig::ZIP
                      PkgConfig::CJSON PkgConfig::PNG Threads::Threads m)

# Linked to the static library, the command stands alone and starts sooner.
add_executable(rephase_cli main.c)
target_link_libraries(rephase_cli PRIVATE rephase_cli_parts rephase_static)
set_target_properties(rephase_cli PROPERTIES OUTPUT_NAME rephase
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The Python package reads and writes files through this, and looks for it beside the library.
add_library(rephase_files MODULE ../python/files.c)
target_link_libraries(rephase_files PRIVATE rephase_cli_parts rephase)
target_link_options(rephase_files PRIVATE -Wl,--as-needed)
set_target_properties(rephase_files PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      INSTALL_RPATH $ORIGIN)
add_dependencies(rephase_cli rephase_files)
