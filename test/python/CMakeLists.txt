if(NOT TARGET CimminoPython)
  return()
endif()

cimmino_add_test(python.module 2 ${Python_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/test_module.py)
foreach(ranks IN ITEMS 1 2 3)
  cimmino_add_mpi_test(python.shapes ${ranks} ${Python_EXECUTABLE} -B -m mpi4py ${CMAKE_CURRENT_SOURCE_DIR}/test_shapes.py)
  cimmino_add_mpi_test(python.trust ${ranks} ${Python_EXECUTABLE} -B -m mpi4py ${CMAKE_CURRENT_SOURCE_DIR}/test_trust.py)
endforeach()
