include("${CMAKE_CURRENT_LIST_DIR}/CimminoDependencies.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/CimminoTargets.cmake")
