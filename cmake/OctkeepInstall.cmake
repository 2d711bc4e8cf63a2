# The headers, the package files and the .deb. Nothing installed holds the prefix, so it can move.

install(DIRECTORY ${PROJECT_SOURCE_DIR}/abi/octkeep TYPE INCLUDE)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/octkeep)
install(TARGETS octkeep-abi octkeep-dealii octkeep-mfem EXPORT octkeep)
install(EXPORT octkeep NAMESPACE octkeep:: FILE octkeepConfig.cmake DESTINATION ${package_dir})

include(CMakePackageConfigHelpers)
write_basic_package_version_file(package/octkeepConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/package/octkeepConfigVersion.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH lib_to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(${CMAKE_CURRENT_LIST_DIR}/octkeep.pc.in package/octkeep.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/package/octkeep.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "Local build" CACHE STRING "The maintainer named in the .deb")
  set(CPACK_PACKAGE_DESCRIPTION "A plugin for p4est, deal.II and other octree codes.")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_STRIP_FILES ON)
  include(CPack)
endif()
