# The rephase command. Linked to the static library, it stands alone and starts sooner.
file(GLOB_RECURSE cli_sources CONFIGURE_DEPENDS *.c)
add_executable(rephase_cli ${cli_sources})
target_include_directories(rephase_cli PRIVATE .)
target_link_libraries(rephase_cli PRIVATE rephase_io rephase_static)
set_target_properties(rephase_cli PROPERTIES OUTPUT_NAME rephase
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_dependencies(rephase_cli rephase_files)
