add_executable(dealii-front front.cpp)

# The stock version is made from the same file, by changing the include and the type name.
set(header numerics/solution_transfer.h)
set(class dealii::SolutionTransfer)
if(DEAL_II_PACKAGE_VERSION VERSION_LESS 9.7)
  set(header distributed/solution_transfer.h)
  set(class parallel::distributed::SolutionTransfer)
endif()
file(READ front.cpp text)
string(REPLACE "<octkeep/dealii.hpp>" "<deal.II/${header}>" text "${text}")
string(REPLACE "octkeep::SolutionTransfer" ${class} text "${text}")
file(GENERATE OUTPUT front-stock.cpp CONTENT "${text}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS front.cpp)
add_executable(dealii-front-stock ${CMAKE_CURRENT_BINARY_DIR}/front-stock.cpp)

target_link_libraries(dealii-front PRIVATE octkeep::dealii)
target_link_libraries(dealii-front-stock PRIVATE octkeep::dealii_dep)
foreach(program dealii-front dealii-front-stock)
  octkeep_warnings(${program})
  # They run for a second; optimising them would take far longer.
  target_compile_options(${program} PRIVATE -O0)
endforeach()
