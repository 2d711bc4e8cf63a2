add_executable(mfem-droplet droplet.cpp)
target_link_libraries(mfem-droplet PRIVATE octkeep::mfem)
octkeep_warnings(mfem-droplet)
# Most of its time is spent in MFEM's library; optimising it would take longer than it runs.
target_compile_options(mfem-droplet PRIVATE -O0)
