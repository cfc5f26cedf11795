# What the program and the Python module need in order to use worker ranks.
cimmino_sources(sources .)
add_library(CimminoWorkers STATIC ${sources})
target_link_libraries(CimminoWorkers PUBLIC CimminoReport PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(CimminoWorkers PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_options(CimminoWorkers PRIVATE -O1)

# The workers' own program. It lies in the folder cimmino/ beside the library, which is how it is found. MPI looks
# up the PMI functions in it.
cimmino_sources(sources program)
list(FILTER sources EXCLUDE REGEX /Pmix.cpp$)
add_executable(CimminoWorker ${sources})
target_link_libraries(CimminoWorker PRIVATE CimminoWorkers)

# Open MPI 5 and later start through PMIx, whose headers may be a package of their own. Under any other MPI the
# linker drops it.
find_package(MPI REQUIRED COMPONENTS CXX)
set(pmix_hints ${MPI_CXX_INCLUDE_DIRS} /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/pmix2/include)
find_path(Cimmino_PMIX_INCLUDE_DIR pmix_deprecated.h HINTS ${pmix_hints})  # It came with PMIx 4.
find_library(Cimmino_PMIX_LIBRARY pmix HINTS ${Cimmino_PMIX_INCLUDE_DIR}/../lib)
if(Cimmino_PMIX_INCLUDE_DIR AND Cimmino_PMIX_LIBRARY)
  add_library(CimminoPmix STATIC program/Pmix.cpp)
  target_include_directories(CimminoPmix PRIVATE ..)
  target_include_directories(CimminoPmix SYSTEM PRIVATE ${Cimmino_PMIX_INCLUDE_DIR})
  target_link_libraries(CimminoPmix PRIVATE ${Cimmino_PMIX_LIBRARY})
  target_link_libraries(CimminoWorker PRIVATE CimminoPmix)
endif()
target_compile_definitions(CimminoWorker PRIVATE CIMMINO_HAS_PMIX=$<TARGET_EXISTS:CimminoPmix>)
target_link_options(CimminoWorker PRIVATE LINKER:--export-dynamic-symbol=PMI_*)
set_target_properties(CimminoWorker PROPERTIES OUTPUT_NAME cimmino-worker
                      RUNTIME_OUTPUT_DIRECTORY $<TARGET_FILE_DIR:Cimmino>/cimmino)
cimmino_set_final_run_path(CimminoWorker "$ORIGIN/..")
install(TARGETS CimminoWorker DESTINATION ${CMAKE_INSTALL_LIBDIR}/cimmino)
