cmake_minimum_required(VERSION 3.24)
project(egglogd LANGUAGES CXX)

option(EGGLOGD_INSTALL "Install the library and its CMake package" ${PROJECT_IS_TOP_LEVEL})
option(EGGLOGD_DRIVER "Build the program through which the shared scenarios test the library" OFF)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
find_program(EGGLOGD_PROTOC protoc REQUIRED)

# The messages get another package and file name, so that a program can also link stubs of its own.
set(service ${PROJECT_SOURCE_DIR}/../../proto/egglogd/v1/service.proto)
set(generated ${PROJECT_BINARY_DIR}/generated)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${service} src/google.proto)
file(READ ${service} messages)
file(READ src/google.proto details)
string(REPLACE "package egglogd.v1;" "package egglogd.wire;" messages "${messages}")
string(REGEX REPLACE "import \"google/protobuf/[a-z]+.proto\";|google\\.protobuf\\." "" messages "${messages}")
file(GENERATE OUTPUT ${generated}/egglogd_wire.proto CONTENT "${messages}${details}")
add_custom_command(
  OUTPUT ${generated}/egglogd_wire.pb.cc ${generated}/egglogd_wire.pb.h
  COMMAND ${EGGLOGD_PROTOC} --cpp_out=lite:. egglogd_wire.proto
  DEPENDS ${generated}/egglogd_wire.proto
  WORKING_DIRECTORY ${generated})

add_library(egglogd STATIC
  src/client.cpp src/terms.cpp src/transport.cpp src/wire.cpp ${generated}/egglogd_wire.pb.cc)
add_library(egglogd::egglogd ALIAS egglogd)
set_target_properties(egglogd PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_features(egglogd PUBLIC cxx_std_17)
target_compile_options(egglogd PRIVATE -fno-exceptions)
target_include_directories(egglogd PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_include_directories(egglogd SYSTEM PRIVATE ${generated})
target_link_libraries(egglogd PRIVATE egglogd::dependencies)

if(EGGLOGD_DRIVER)
  add_executable(driver tests/driver.cpp)
  target_include_directories(driver SYSTEM PRIVATE ${generated})
  target_link_libraries(driver PRIVATE egglogd egglogd::dependencies)
endif()

if(EGGLOGD_INSTALL)
  set(package ${CMAKE_INSTALL_LIBDIR}/cmake/egglogd)
  install(TARGETS egglogd EXPORT targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(DIRECTORY include/egglogd TYPE INCLUDE)
  install(EXPORT targets NAMESPACE egglogd:: DESTINATION ${package})
  install(FILES cmake/egglogd-config.cmake cmake/dependencies.cmake DESTINATION ${package})
endif()
