# Sets `where` to the arguments with which find_path and find_library follow the hint `root`, a
# variable or an environment variable. A hinted prefix is the only place searched, so that a wrong
# hint cannot end in the system's copy. The other arguments are the cached results, which are
# dropped when the hint changes.
function(octkeep_follow_hint root)
  set(prefix "${${root}}")
  if(NOT prefix AND DEFINED ENV{${root}})
    set(prefix "$ENV{${root}}")
    set(${root} "${prefix}" CACHE PATH "Taken from the environment")
  endif()
  if(DEFINED CACHE{OCTKEEP_LAST_${root}} AND NOT prefix STREQUAL OCTKEEP_LAST_${root})
    foreach(result IN LISTS ARGN)
      unset(${result} CACHE)
    endforeach()
  endif()
  set(OCTKEEP_LAST_${root} "${prefix}" CACHE INTERNAL "")

  set(where PATH_SUFFIXES include include/trilinos trilinos lib lib64)
  if(prefix)
    # FAST/ is where deal.II's script puts p4est.
    list(APPEND where NO_DEFAULT_PATH PATHS ${prefix} ${prefix}/FAST)
  endif()
  set(where ${where} PARENT_SCOPE)
endfunction()

# Sets `result` to the line of `header` that defines `macro`, or to nothing.
function(octkeep_find_define result header macro)
  set(line "")
  if(EXISTS ${header})
    file(STRINGS ${header} line REGEX "^#define ${macro}( |$)")
  endif()
  set(${result} "${line}" PARENT_SCOPE)
endfunction()
