# The targets that hosts link. None links the plugin: the loader opens it at run time.

add_library(octkeep-abi INTERFACE)
add_library(octkeep::abi ALIAS octkeep-abi)
set_target_properties(octkeep-abi PROPERTIES EXPORT_NAME abi)
target_include_directories(octkeep-abi INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/abi> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(octkeep-abi INTERFACE ${CMAKE_DL_LIBS})

set(built_plugin "OCTKEEP_DEFAULT_PLUGIN=\"${PROJECT_BINARY_DIR}/lib/liboctkeep.so\"")
set(wants_path "$<NOT:$<BOOL:$<TARGET_PROPERTY:OCTKEEP_USE_RPATH>>>")
set(installed_plugin "$<INSTALL_PREFIX>/${CMAKE_INSTALL_LIBDIR}/liboctkeep.so")
if(IS_ABSOLUTE ${CMAKE_INSTALL_LIBDIR})
  set(installed_plugin ${CMAKE_INSTALL_LIBDIR}/liboctkeep.so)
endif()
target_compile_definitions(octkeep-abi INTERFACE
  "$<BUILD_INTERFACE:$<${wants_path}:${built_plugin}>>"
  "$<INSTALL_INTERFACE:OCTKEEP_DEFAULT_PLUGIN=\"${installed_plugin}\">")

add_library(octkeep-dealii INTERFACE)
add_library(octkeep::dealii ALIAS octkeep-dealii)
set_target_properties(octkeep-dealii PROPERTIES EXPORT_NAME dealii)
target_compile_features(octkeep-dealii INTERFACE cxx_std_17)
target_link_libraries(octkeep-dealii INTERFACE octkeep-abi)
if(OCTKEEP_BUILD_DEALII)
  target_link_libraries(octkeep-dealii INTERFACE $<BUILD_INTERFACE:octkeep::dealii_dep>)
endif()

add_library(octkeep-mfem INTERFACE)
add_library(octkeep::mfem ALIAS octkeep-mfem)
set_target_properties(octkeep-mfem PROPERTIES EXPORT_NAME mfem)
target_compile_features(octkeep-mfem INTERFACE cxx_std_17)
target_link_libraries(octkeep-mfem INTERFACE octkeep-abi)
if(OCTKEEP_BUILD_MFEM)
  target_link_libraries(octkeep-mfem INTERFACE "$<BUILD_INTERFACE:${MFEM_LIBRARIES};MPI::MPI_C>")
endif()

# Installs a host into bin/. It finds the plugin by a run path relative to itself, so that the
# prefix can be moved and the build tree is never used. Call this too, with NO_INSTALL, on a
# library of the host's that calls octkeep_load.
function(octkeep_install_host target)
  cmake_parse_arguments(PARSE_ARGV 1 arg NO_INSTALL "" "")
  include(GNUInstallDirs)
  file(RELATIVE_PATH to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(${target} PROPERTIES
    OCTKEEP_USE_RPATH ON
    BUILD_RPATH ${octkeep_BINARY_DIR}/lib
    INSTALL_RPATH "$ORIGIN/${to_lib}"
    INSTALL_RPATH_USE_LINK_PATH ON)
  # DT_RPATH, unlike DT_RUNPATH, also holds when a sanitizer or profiler wraps dlopen.
  target_link_options(${target} PRIVATE LINKER:--disable-new-dtags)
  if(NOT arg_NO_INSTALL)
    install(TARGETS ${target})
  endif()
endfunction()
