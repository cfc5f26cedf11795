cimmino_add_test(package.installed 2 ${CMAKE_CURRENT_SOURCE_DIR}/check installed ${PROJECT_BINARY_DIR}
                 ${CMAKE_CURRENT_BINARY_DIR}/work "-DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}"
                 "-DCMAKE_PREFIX_PATH=${CMAKE_PREFIX_PATH}")

if(TARGET CimminoPython)
  cimmino_add_test(package.pip 2 ${CMAKE_COMMAND} -E env CIMMINO_BUILD=${PROJECT_BINARY_DIR} ${Python_EXECUTABLE} -B
                   ${CMAKE_CURRENT_SOURCE_DIR}/test_pip.py)
endif()
