# Builds the addon (through cmake-js) or, with -DERIZO_TESTS=ON and no Node, the native tests.
cmake_minimum_required(VERSION 3.18)
project(erizo LANGUAGES CXX)

option(ERIZO_TESTS "Build the GoogleTest binary instead of the addon" OFF)
option(ERIZO_FUZZ "With ERIZO_TESTS and clang: also offer the libFuzzer binary" OFF)
set(ERIZO_SANITIZERS "" CACHE STRING "The value of -fsanitize= for the tests")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

find_package(PkgConfig)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(MEDIA IMPORTED_TARGET nice libsrtp2>=2.4)
  pkg_check_modules(OPENSSL openssl>=3.0)
endif()
if(NOT MEDIA_FOUND OR NOT OPENSSL_FOUND)
  message(FATAL_ERROR
    "erizo-one needs pkg-config, libnice, libsrtp 2.4 or later and OpenSSL 3. On Debian or Ubuntu:\n"
    "  sudo apt-get install pkg-config libnice-dev libsrtp2-dev libssl-dev")
endif()

# Node exports its own OpenSSL, which would take the place of a shared one at run time.
list(TRANSFORM OPENSSL_STATIC_LDFLAGS REPLACE "^-l(ssl|crypto)$" "-l:lib\\1.a")

add_compile_options(-Wall -Wextra -Wno-missing-field-initializers -fno-plt)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # False alarms: the first in every unity build, the second in GCC 12's own std::string.
  add_compile_options(-Wno-subobject-linkage -Wno-restrict)
endif()
add_link_options(LINKER:--as-needed)

if(ERIZO_TESTS)
  add_compile_options(-Werror -g1)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  if(ERIZO_SANITIZERS)
    add_compile_options(
      -fsanitize=${ERIZO_SANITIZERS} -fno-sanitize-recover=all -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${ERIZO_SANITIZERS})
    add_compile_definitions(ERIZO_SANITIZED)
  endif()
  if(ERIZO_FUZZ)
    # Each release of clang brings new warnings, which must not stand in the way of a run.
    add_compile_options(-Wno-error)
  endif()
elseif(NOT CMAKE_JS_VERSION)
  message(FATAL_ERROR "Build the addon with `npm install`, or the tests with -DERIZO_TESTS=ON.")
elseif(CMAKE_BUILD_TYPE STREQUAL "Release")
  include(CheckIPOSupported)
  check_ipo_supported(RESULT CMAKE_INTERPROCEDURAL_OPTIMIZATION)
endif()

# Compiles each folder as one unit, so that headers are parsed once per folder and not once per
# file. Names in anonymous namespaces must therefore be unique within a folder.
function(erizo_sources target)
  target_sources(${target} PRIVATE ${ARGN})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS ARGN)
    get_filename_component(folder ${source} DIRECTORY)
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} native/*.cc)
set(addon_sources ${core_sources})
list(FILTER core_sources EXCLUDE REGEX "^native/addon/")
list(FILTER addon_sources INCLUDE REGEX "^native/addon/")

add_library(erizo_core STATIC)
erizo_sources(erizo_core ${core_sources})
target_include_directories(erizo_core PUBLIC native)
target_include_directories(erizo_core SYSTEM PUBLIC ${OPENSSL_INCLUDE_DIRS})
target_link_libraries(erizo_core PUBLIC PkgConfig::MEDIA ${OPENSSL_STATIC_LDFLAGS} -pthread)

if(ERIZO_TESTS)
  find_package(GTest CONFIG)
  if(NOT GTest_FOUND)
    message(FATAL_ERROR
      "The native tests need GoogleTest. On Debian or Ubuntu:\n  sudo apt-get install libgtest-dev")
  endif()
  file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
    test/native/*.cc test/fuzz/native/*.cc)
  list(FILTER test_sources EXCLUDE REGEX "_main\\.cc$")
  set(suite_sources ${test_sources})
  if(ERIZO_SANITIZERS STREQUAL "thread")
    # These start no thread, so ThreadSanitizer has nothing to find in them.
    list(FILTER suite_sources EXCLUDE REGEX "^test/(fuzz|native/(codecs|congestion|media|rtp))/")
  endif()
  add_executable(erizo_tests)
  erizo_sources(erizo_tests ${suite_sources})
  target_include_directories(erizo_tests PRIVATE test/native)
  target_link_libraries(erizo_tests PRIVATE erizo_core GTest::gtest GTest::gtest_main)
  # The tests themselves stay unoptimised, which compiles several times faster.
  target_compile_options(erizo_core PRIVATE -O1)
  target_precompile_headers(erizo_tests PRIVATE
    <gtest/gtest.h> <algorithm> <chrono> <deque> <functional> <future> <random> <span>
    <unordered_map>)
  # ccache refuses precompiled headers.
  set_target_properties(erizo_tests PROPERTIES CXX_COMPILER_LAUNCHER "")
  if(ERIZO_SANITIZERS MATCHES "undefined")
    # Checking every pointer in the tests' own code takes a third of their compile time.
    target_compile_options(erizo_tests PRIVATE -fno-sanitize=null,alignment,vptr,pointer-overflow)
  endif()
  # The linker keeps the first copy of an inline function. The core's is optimised and fully checked.
  target_link_options(erizo_tests PRIVATE
    LINKER:--whole-archive $<TARGET_FILE:erizo_core> LINKER:--no-whole-archive)

  # For `npm run simulate`.
  set(simulation_sources ${core_sources} ${test_sources})
  list(FILTER simulation_sources INCLUDE REGEX "native/congestion/")
  list(FILTER simulation_sources EXCLUDE REGEX "_test\\.cc$")
  add_executable(erizo_simulate EXCLUDE_FROM_ALL test/native/congestion/simulate_main.cc)
  erizo_sources(erizo_simulate ${simulation_sources})
  target_include_directories(erizo_simulate PRIVATE native test/native)
  target_compile_options(erizo_simulate PRIVATE -O1)

  # For `npm run fuzz`. The targets are instrumented too, for the core's inline functions.
  if(ERIZO_FUZZ)
    target_compile_options(erizo_core PUBLIC
      -fsanitize=fuzzer-no-link -fprofile-instr-generate -fcoverage-mapping)
    file(GLOB fuzz_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
      test/fuzz/native/*.cc test/native/support/*.cc)
    list(FILTER fuzz_sources EXCLUDE REGEX "(_test|allocation_counter)\\.cc$")
    add_executable(erizo_fuzz EXCLUDE_FROM_ALL)
    erizo_sources(erizo_fuzz ${fuzz_sources})
    target_include_directories(erizo_fuzz PRIVATE test/native)
    target_compile_options(erizo_fuzz PRIVATE -O1)
    target_link_libraries(erizo_fuzz PRIVATE erizo_core GTest::gtest)
    target_link_options(erizo_fuzz PRIVATE -fsanitize=fuzzer -fprofile-instr-generate)
  endif()

  # For `npm run bench`.
  file(GLOB load_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} test/bench/native/*.cc)
  set(client_sources ${core_sources})
  list(FILTER client_sources INCLUDE REGEX "^native/(runtime|rtp|transport|congestion)/")
  add_executable(erizo_load EXCLUDE_FROM_ALL)
  erizo_sources(erizo_load ${load_sources} ${client_sources})
  target_include_directories(erizo_load PRIVATE native)
  target_include_directories(erizo_load SYSTEM PRIVATE ${OPENSSL_INCLUDE_DIRS})
  target_link_libraries(erizo_load PRIVATE PkgConfig::MEDIA ${OPENSSL_STATIC_LDFLAGS} -pthread)
  target_compile_options(erizo_load PRIVATE -O2 -U_GLIBCXX_ASSERTIONS)
else()
  add_library(erizo MODULE)
  erizo_sources(erizo ${addon_sources})
  set_target_properties(erizo PROPERTIES PREFIX "" SUFFIX ".node")
  target_include_directories(erizo SYSTEM PRIVATE ${CMAKE_JS_INC})
  target_compile_definitions(erizo PRIVATE
    NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS NODE_ADDON_API_CPP_EXCEPTIONS_ALL)
  target_link_libraries(erizo PRIVATE erizo_core)
  # nodelete: OpenSSL's thread destructors and libsrtp's cipher table point into the addon.
  target_link_options(erizo PRIVATE LINKER:--exclude-libs,ALL LINKER:-z,nodelete)
endif()
