//! The tools around a compiler: CMake, Meson, libtool, ccache, gdb, and the README's example.

use crate::Project;
use anyhow::Result;
use colorstack_testsuite::{Run, fixture};

const CMAKE_LISTS: &str = r#"
cmake_minimum_required(VERSION 3.20)
project(echo CXX)
if(NOT CMAKE_SIZEOF_VOID_P EQUAL 8 OR NOT "stdc++" IN_LIST CMAKE_CXX_IMPLICIT_LINK_LIBRARIES)
  message(FATAL_ERROR "CMake did not understand the compiler")
endif()
set_source_files_properties(echo.c PROPERTIES LANGUAGE CXX)
add_library(echo STATIC echo.c)
add_executable(throws throws.cpp)
target_link_libraries(throws echo)"#;

const MESON_BUILD: &str = "
project('echo', 'c')
compiler = meson.get_compiler('c')
assert(compiler.get_linker_id() == 'ld.lld' and compiler.has_function('strcpy') and not compiler.has_function('absent'))
assert(compiler.has_link_argument('-Wl,--gc-sections') and not compiler.has_link_argument('-Wl,--absent'))
both = both_libraries('echo', 'echo.c')
executable('static', 'main.c', link_with: both.get_static_lib())
test('echo', executable('shared', 'main.c', link_with: both.get_shared_lib()), args: 'word')";

const MESON_CROSS_FILE: &str = "
[binaries]
c = 'colorstack-cc'
ar = 'llvm-ar-19'
exe_wrapper = 'colorstack-run'
[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'aarch64'
endian = 'little'";

const CONFIGURE_AC: &str = "AC_INIT([echo], [1])\nAC_PROG_CXX\nLT_INIT([disable-static])\nAC_OUTPUT";

const THROWS: &str = r#"
void echo(const char *);
int main(int argc, char **argv) {
    try { throw argv[1]; } catch (const char *text) { echo(text); }
}"#;

const DEBUGGED: &str = r#"
#include <string.h>
void *volatile escaped;
__attribute__((noinline)) void stop_here(void) { __asm__ volatile("" ::: "memory"); }
int main(int argc, char **argv) {
    char tagged[24] = "on the stack";
    int numbers[3] = {4, 5, 6};
    escaped = tagged, escaped = numbers;
    stop_here();
    return tagged[0] + numbers[argc] == 0;
}"#;

#[test]
fn cmake_builds_a_cxx_project() -> Result<()> {
    let project = Project::new(&[("CMakeLists.txt", CMAKE_LISTS), ("throws.cpp", THROWS)])?;
    project.run("CXX=colorstack-c++ cmake -B build -DCMAKE_SYSTEM_NAME=Linux && cmake --build build")?;
    project.assert_protected("build/throws")
}

#[test]
fn meson_builds_libraries_and_runs_tests() -> Result<()> {
    let project = Project::new(&[("meson.build", MESON_BUILD), ("cross.ini", MESON_CROSS_FILE)])?;
    project
        .shell("meson setup --cross-file cross.ini build && meson compile -C build && meson test -C build")
        .succeed()?;
    project.assert_protected("build/static")?;
    project.assert_protected("build/shared")
}

#[test]
fn libtool_builds_a_cxx_library() -> Result<()> {
    let project = Project::new(&[("configure.ac", CONFIGURE_AC), ("throws.cpp", THROWS), ("echo.cpp", crate::ECHO)])?;
    let built = project
        .shell(
            "export CC=colorstack-cc CXX=colorstack-c++
             libtoolize -qi && aclocal && autoconf && ./configure -q --host=aarch64-linux-gnu
             ./libtool --tag=CXX --mode=compile $CXX -c echo.cpp
             ./libtool --tag=CXX --mode=link $CXX echo.lo -rpath /usr/lib -o libecho.la
             ./libtool --tag=CXX --mode=link $CXX -no-install throws.cpp libecho.la -o throws
             llvm-readelf-19 -d throws",
        )
        .succeed()?;
    assert!(built.contains("[libecho.so.0]"), "{built}");
    project.assert_protected("./throws")
}

#[test]
fn ccache_serves_objects_that_link_hardened() -> Result<()> {
    let project = Project::new(&[])?;
    let statistics = project.run(
        "export CCACHE_DIR=$PWD/ccache
         for round in 1 2; do rm -f echo.o; ccache colorstack-cc -O2 -g -c echo.c; done
         ccache colorstack-cc main.c echo.o && ccache --print-stats",
    )?;
    assert!(
        statistics.contains("direct_cache_hit\t1") || statistics.contains("preprocessed_cache_hit\t1"),
        "{statistics}"
    );
    project.assert_protected("./a.out")
}

#[test]
fn gdb_shows_tagged_variables() -> Result<()> {
    let project = Project::new(&[("debugged.c", DEBUGGED)])?;
    for level in ["-O0", "-O2"] {
        project.run(&format!("colorstack-cc {level} -g -static debugged.c"))?;
        let session = project
            .shell(
                "rm -f socket; timeout 100 colorstack-run --gdb socket ./a.out &
             while kill -0 $! && ! test -S socket; do sleep 0.1; done
             gdb-multiarch -nx -batch a.out -ex 'target remote socket' -ex 'break stop_here' -ex continue \
                 -ex up -ex 'info locals' -ex continue
             wait $!",
            )
            .succeed()?;
        assert!(session.contains("tagged = \"on the stack") && session.contains("numbers = {4, 5, 6}"), "{session}");
    }
    Ok(())
}

#[test]
fn run_passes_on_arguments_input_and_status() -> Result<()> {
    let source =
        "#include <stdio.h>\nint main(int n, char **words) { printf(\"%s%c\", words[1], getchar()); return 7; }";
    let project = Project::new(&[("seven.c", source)])?;
    let finished = project.attempt("colorstack-cc seven.c && echo x | colorstack-run ./a.out --help")?;
    assert_eq!((finished.status.code(), finished.text().as_str()), (Some(7), "--helpx"));
    Ok(())
}

#[test]
fn run_lets_the_c_library_clear_a_protected_buffer() -> Result<()> {
    let source = "#include <string.h>\nint main(void) { char big[8000]; memset(big, 0, sizeof big); return big[80]; }";
    let project = Project::new(&[("clears.c", source)])?;
    project.run("colorstack-cc clears.c && colorstack-run ./a.out && colorstack-run --sve ./a.out").map(drop)
}

#[test]
fn the_example_is_corrupted_plain_and_stopped_hardened() -> Result<()> {
    let project = Project::new(&[])?;
    let output = project.shell("exec \"$0\"").arg(fixture("example/run")).succeed()?;
    assert!(output.contains("is logged in as admin") && output.contains("alice is logged in as guest"), "{output}");
    assert!(project.scratch.path("login.colorstack.html").exists());
    Ok(())
}
