# Overrides the flags that break IEEE arithmetic, for every target of this project. Clusters and
# enclosing projects often set them for all that they build. src/core/ieee.h checks the outcome.

set(clangs Clang,IntelLLVM)
foreach(language C CXX)
  add_compile_options(
    "$<$<COMPILE_LANG_AND_ID:${language},GNU,${clangs}>:-fno-fast-math>"
    "$<$<COMPILE_LANG_AND_ID:${language},${clangs}>:-fdenormal-fp-math=ieee>")
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_compile_options("$<$<COMPILE_LANG_AND_ID:${language},GNU>:-mfpmath=sse>")
  endif()

  # These have no negation that every tool knows. With the -m ones, the compiler links start-up code
  # that changes the modes of the whole process, so loading the plugin would change the host's results.
  foreach(flags ${language}_FLAGS SHARED_LINKER_FLAGS MODULE_LINKER_FLAGS)
    foreach(type "" _DEBUG _RELEASE _RELWITHDEBINFO _MINSIZEREL)
      string(REGEX REPLACE "-(mpc32|mpc64|mpc80|mdaz-ftz|fsingle-precision-constant)" ""
             CMAKE_${flags}${type} "${CMAKE_${flags}${type}}")
    endforeach()
  endforeach()
endforeach()

# -ffast-math links such code too, and so does -Ofast unless another level follows. Given as libraries,
# the negations come last on the line under every generator.
function(octkeep_keep_host_arithmetic target)
  if(CMAKE_C_COMPILER_ID MATCHES "^(GNU|Clang|IntelLLVM)$")
    target_link_libraries(${target} PRIVATE -fno-fast-math -fno-unsafe-math-optimizations -O3)
  endif()
endfunction()
