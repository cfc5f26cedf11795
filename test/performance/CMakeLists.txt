add_executable(CimminoBenchmark Benchmark.cpp Forecasts.cpp Peers.cpp)
target_link_libraries(CimminoBenchmark PRIVATE CimminoTools ${Cimmino_dmumps_LIBRARY})
# The peers' templates are compiled here, and must be as fast as a user's would be.
target_compile_options(CimminoBenchmark PRIVATE -O2 -ftree-vectorize)

# Times are the benchmark's business. These only check that each method solves.
foreach(method IN ITEMS cimmino kernels plan recycle refactor mumps mumps-metis RILUK ILUT)
  cimmino_add_mpi_test(benchmark.${method} 2 $<TARGET_FILE:CimminoBenchmark> ${method} gallery:helmholtz2d:12)
endforeach()
cimmino_add_mpi_test(benchmark.steps 1 $<TARGET_FILE:CimminoBenchmark> steps gallery:helmholtz2d:12)

# The library does not need MueLu or Teko, so only the benchmarks `libraries` and `everyday` build this.
find_library(Cimmino_MUELU_LIBRARY NAMES trilinos_muelu muelu)
if(Cimmino_MUELU_LIBRARY)
  add_executable(CimminoLibraries EXCLUDE_FROM_ALL Libraries.cpp)
  foreach(name IN ITEMS muelu-adapters muelu-interface teko xpetra xpetra-sup)
    find_library(Cimmino_${name}_LIBRARY NAMES trilinos_${name} ${name})
    if(Cimmino_${name}_LIBRARY)
      target_link_libraries(CimminoLibraries PRIVATE ${Cimmino_${name}_LIBRARY})
    endif()
  endforeach()
  target_link_libraries(CimminoLibraries PRIVATE CimminoTools ${Cimmino_MUELU_LIBRARY})
endif()
