# They need NumPy and SciPy, as the module does.
find_program(Python_EXECUTABLE python3 REQUIRED)
file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script IN LISTS scripts)
  get_filename_component(name ${script} NAME_WE)
  string(REPLACE "test_" "program." name ${name})
  cimmino_add_test(${name} 2 ${Python_EXECUTABLE} -B ${script})
endforeach()
