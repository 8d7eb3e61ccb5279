# What `cmake --install` puts in place.
if(SKBUILD) # a wheel
  install(TARGETS rephase DESTINATION rephase)
  if(REPHASE_CLI)
    install(TARGETS rephase_cli DESTINATION ${SKBUILD_SCRIPTS_DIR})
    install(TARGETS rephase_files DESTINATION rephase)
  endif()
  if(REPHASE_LICENSES) # a folder with those of the bundled libraries
    install(DIRECTORY ${REPHASE_LICENSES}/ DESTINATION ${SKBUILD_METADATA_DIR}/licenses/bundled)
  endif()
  return()
endif()

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/rephase)
list(JOIN REPHASE_MODULES " " REPHASE_MODULE_WORDS)
# The .pc file finds its prefix from its own place, so `--prefix` and moving the tree both work.
file(RELATIVE_PATH PC_TO_INCLUDE ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(${CMAKE_CURRENT_LIST_DIR}/rephase.pc.in rephase.pc @ONLY)
configure_file(${CMAKE_CURRENT_LIST_DIR}/rephaseConfig.cmake.in rephaseConfig.cmake @ONLY)
write_basic_package_version_file(rephaseConfigVersion.cmake COMPATIBILITY AnyNewerVersion)

install(TARGETS rephase EXPORT rephaseShared)
install(TARGETS rephase_static EXPORT rephaseStatic)
install(EXPORT rephaseShared NAMESPACE rephase:: DESTINATION ${package_dir})
install(EXPORT rephaseStatic NAMESPACE rephase:: DESTINATION ${package_dir})
install(DIRECTORY include/rephase TYPE INCLUDE)
install(FILES ${PROJECT_BINARY_DIR}/rephase.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES ${PROJECT_BINARY_DIR}/rephaseConfig.cmake
              ${PROJECT_BINARY_DIR}/rephaseConfigVersion.cmake DESTINATION ${package_dir})
if(REPHASE_CLI)
  install(TARGETS rephase_cli)
  install(TARGETS rephase_files DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()
