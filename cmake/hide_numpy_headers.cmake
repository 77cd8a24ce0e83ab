# CMake refuses to export a header folder inside the source tree, and numpy's may be in .ros/.
set(python_support ${PROJECT_NAME}__rosidl_generator_py)
if(TARGET ${python_support})
  get_target_property(headers ${python_support} INTERFACE_INCLUDE_DIRECTORIES)
  if(headers)
    list(FILTER headers EXCLUDE REGEX "/numpy/")
    set_target_properties(${python_support} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${headers}")
  endif()
endif()
