# Every target outside tests/ calls this. Warnings are errors only on request, so that a newer
# compiler cannot break a user's build.
function(octkeep_warnings target)
  if(OCTKEEP_STRICT)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -Werror)
  endif()
endfunction()

# An enclosing project may have no build type, or may have emptied its flags, as deal.II's macros do.
if(NOT PROJECT_IS_TOP_LEVEL)
  add_compile_options("$<$<NOT:$<CONFIG:Debug>>:-O3;-DNDEBUG>")
endif()

if(OCTKEEP_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()
