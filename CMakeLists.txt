cmake_minimum_required(VERSION 3.16)
project(agv_scheduler)

option(AGV_SCHEDULER_MESSAGES_ONLY "Build only the messages, for robots that have no Rust" OFF)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces)
include(cmake/hide_numpy_headers.cmake)

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# r2r binds to messages that are already installed, so cargo runs as the last install step.
if(NOT AGV_SCHEDULER_MESSAGES_ONLY)
  find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
  if(NOT CARGO)
    message(FATAL_ERROR "cargo was not found. Install Rust, or pass -DAGV_SCHEDULER_MESSAGES_ONLY=ON.")
  endif()
  install(DIRECTORY launch config examples DESTINATION share/${PROJECT_NAME})
  set(cargo_target "${PROJECT_BINARY_DIR}/cargo")
  if(DEFINED ENV{CARGO_TARGET_DIR})
    set(cargo_target "$ENV{CARGO_TARGET_DIR}")
  endif()
  configure_file(cmake/install_nodes.cmake.in install_nodes.cmake @ONLY)
  install(SCRIPT "${PROJECT_BINARY_DIR}/install_nodes.cmake")

  # The tests that need no ROS. Those that do are run by scripts/test.
  enable_testing()
  add_test(NAME cargo_test WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    COMMAND "${CARGO}" test --locked --target-dir "${cargo_target}")
  set_tests_properties(cargo_test PROPERTIES TIMEOUT 3600)
endif()
