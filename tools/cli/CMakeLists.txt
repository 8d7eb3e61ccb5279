rephase_require(SNDFILE sndfile libsndfile1-dev)
rephase_require(OGG ogg libogg-dev)
rephase_require(ZIP libzip libzip-dev)
rephase_require(CJSON libcjson libcjson-dev)
rephase_require(PNG libpng libpng-dev)

# All but main(), so that tests and fuzzers can link the parts.
file(GLOB parts CONFIGURE_DEPENDS *.c)
list(FILTER parts EXCLUDE REGEX "/main.c$")
add_library(rephase_cli_parts STATIC ${parts})
target_include_directories(rephase_cli_parts PUBLIC .)
# Linked to the static library, the command stands alone and starts sooner.
target_link_libraries(rephase_cli_parts PUBLIC rephase_static PkgConfig::SNDFILE PkgConfig::OGG
                      PkgConfig::ZIP PkgConfig::CJSON PkgConfig::PNG Threads::Threads m)

add_executable(rephase_cli main.c)
target_link_libraries(rephase_cli PRIVATE rephase_cli_parts)
set_target_properties(rephase_cli PROPERTIES OUTPUT_NAME rephase
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
