cmake_minimum_required(VERSION 3.24)
project(EgglogdPass LANGUAGES C CXX) # LLVM's package needs C.

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE MinSizeRel)
endif()
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(LLVM 19.1 REQUIRED CONFIG HINTS /usr/lib/llvm-19)

set(EGGLOGD_STATIC_GRPC ON CACHE BOOL "Every run of the compiler loads the plugin")
# Outside this repository, give a GIT_REPOSITORY and a GIT_TAG in place of the SOURCE_DIR.
include(FetchContent)
FetchContent_Declare(egglogd SOURCE_DIR ${PROJECT_SOURCE_DIR}/../.. SOURCE_SUBDIR client/cpp)
FetchContent_MakeAvailable(egglogd)

# The plugin carries its rules, so that a server needs no preparation.
set(library ${PROJECT_SOURCE_DIR}/../integers/rules.egg)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${library})
file(READ ${library} rules)
file(CONFIGURE OUTPUT Rules.inc CONTENT [[R"egg(@rules@)egg"]] @ONLY)

add_library(EgglogdPass MODULE src/Pass.cpp src/Region.cpp src/Rewrite.cpp src/Refine.cpp src/Server.cpp)
set_target_properties(EgglogdPass PROPERTIES PREFIX "")
target_include_directories(EgglogdPass SYSTEM PRIVATE ${LLVM_INCLUDE_DIRS} ${PROJECT_BINARY_DIR})
target_compile_options(EgglogdPass PRIVATE -fno-exceptions -fno-rtti)
target_link_libraries(EgglogdPass PRIVATE egglogd::egglogd)
target_link_options(EgglogdPass PRIVATE LINKER:--exclude-libs,ALL LINKER:--gc-sections LINKER:--as-needed)
# LLVM unloads its plugins while the process ends, when gRPC's threads may still wake up and run their code.
target_link_options(EgglogdPass PRIVATE LINKER:-z,nodelete)
