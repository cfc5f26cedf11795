# What the program and the Python module need in order to use worker ranks.
cimmino_sources(sources .)
add_library(CimminoWorkers STATIC ${sources})
target_link_libraries(CimminoWorkers PUBLIC CimminoReport PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(CimminoWorkers PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_options(CimminoWorkers PRIVATE -O1)

# The workers' own program. It lies in the folder cimmino/ beside the library, which is how it is found. MPI looks
# up the PMI functions in it.
cimmino_sources(sources program)
add_executable(CimminoWorker ${sources})
target_link_libraries(CimminoWorker PRIVATE CimminoWorkers)
target_link_options(CimminoWorker PRIVATE LINKER:--export-dynamic-symbol=PMI_*)
set_target_properties(CimminoWorker PROPERTIES OUTPUT_NAME cimmino-worker
                      RUNTIME_OUTPUT_DIRECTORY $<TARGET_FILE_DIR:Cimmino>/cimmino
                      INSTALL_RPATH "$ORIGIN/.." INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS CimminoWorker DESTINATION ${CMAKE_INSTALL_LIBDIR}/cimmino)
