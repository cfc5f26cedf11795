# The test compiles its own program with MPICH. This target only holds the source to the project's warnings.
add_library(CimminoMeet OBJECT Meet.cpp)
target_link_libraries(CimminoMeet PRIVATE CimminoWorkers)
if(TARGET CimminoPython)
  cimmino_add_test(workers.mpich 2 ${Python_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/test_start.py mpicxx.mpich)
endif()
