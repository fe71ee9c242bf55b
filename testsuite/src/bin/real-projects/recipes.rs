//! The projects, and how each is built and tested.

pub struct Project {
    /// Debian's source package.
    pub package: &'static str,
    /// Its scripts start what they have built, so they run under `testsuite/as-arm64`.
    pub builds_natively: bool,
    /// For `COLORSTACK_FLAGS`, beside `--colorstack-verify`.
    pub flags: &'static str,
    /// Shell commands, run in the source folder. `$CC` and `$CXX` are the compilers, and `$TESTSUITE` is the test
    /// suite's folder.
    pub steps: &'static [&'static str],
    /// Files that must come out hardened.
    pub products: &'static [&'static str],
    /// The source that a timed rebuild changes. The first step must then configure, and the second build.
    pub changed: Option<&'static str>,
}

pub const PROJECTS: [Project; 7] = [
    Project {
        package: "bzip2",
        builds_natively: false,
        flags: "",
        steps: &[
            "make CC=colorstack-cc bzip2 bzip2recover",
            // `make test` starts ./bzip2 itself, and the host may not know how to run AArch64 programs.
            r#"mv bzip2 bzip2.real && printf '#!/bin/sh\nexec colorstack-run ./bzip2.real "$@"\n' >bzip2"#,
            "chmod +x bzip2 && make CC=colorstack-cc test",
        ],
        products: &["bzip2.real", "bzip2recover"],
        changed: None,
    },
    Project {
        package: "tinyxml2",
        builds_natively: false,
        flags: "",
        steps: &[
            "cmake -B build -DCMAKE_BUILD_TYPE=Release -DBUILD_SHARED_LIBS=ON \
             -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_CROSSCOMPILING_EMULATOR=colorstack-run",
            "cmake --build build",
            "ctest --test-dir build --output-on-failure --no-tests=error",
        ],
        products: &["build/libtinyxml2.so", "build/xmltest"],
        changed: None,
    },
    Project {
        package: "libyaml",
        builds_natively: false,
        flags: "",
        steps: &[
            "autoreconf -fi",
            "./configure --host=aarch64-linux-gnu",
            "make",
            r#"make check LOG_COMPILER="$PWD/libtool --mode=execute colorstack-run""#,
            "grep -q '^# PASS: *[1-9]' tests/test-suite.log",
        ],
        products: &["src/.libs/libyaml.so", "tests/.libs/test-reader"],
        changed: None,
    },
    Project {
        package: "libgc",
        builds_natively: true,
        flags: "--colorstack-reads-stack=GC_mark_from --colorstack-reads-stack=GC_push_all_eager",
        steps: &[
            // qemu-user 7.2 aborts when the child of a threaded program starts a thread, hardened or not.
            "./configure CPPFLAGS=-DNO_TEST_HANDLE_FORK --enable-cplusplus \
             --with-libatomic-ops=none --disable-static",
            "make",
            "make check",
            "grep -q '^# PASS: *17$' test-suite.log",
        ],
        products: &[".libs/libgc.so", ".libs/gctest"],
        changed: None,
    },
    Project {
        package: "nginx",
        builds_natively: true,
        flags: "",
        steps: &[
            r#"./configure --with-cc="$CC" --with-cc-opt=-O2 --without-http_{rewrite,gzip,auth_basic}_module"#,
            r#"make -j"$(nproc)" -f objs/Makefile objs/nginx"#,
            r#""$TESTSUITE/corpus/serve_a_page.sh" objs/nginx"#,
        ],
        products: &["objs/nginx"],
        changed: Some("src/core/ngx_string.c"),
    },
    Project {
        package: "mbedtls",
        builds_natively: true,
        flags: "",
        steps: &[
            "cmake -B build -G Ninja -DCMAKE_BUILD_TYPE=RelWithDebInfo \
             -DCMAKE_FIND_ROOT_PATH=/usr/aarch64-linux-gnu -DCMAKE_FIND_ROOT_PATH_MODE_{LIBRARY,INCLUDE,PACKAGE}=ONLY \
             -DENABLE_TESTING=OFF -DMBEDTLS_FATAL_WARNINGS=OFF",
            "ninja -C build selftest",
            "build/programs/test/selftest",
        ],
        products: &["build/programs/test/selftest"],
        changed: Some("library/md5.c"),
    },
    Project {
        package: "googletest",
        builds_natively: true,
        flags: "",
        steps: &[
            "cmake -B build -G Ninja -DCMAKE_BUILD_TYPE=RelWithDebInfo \
             -DCMAKE_FIND_ROOT_PATH=/usr/aarch64-linux-gnu -DCMAKE_FIND_ROOT_PATH_MODE_{LIBRARY,INCLUDE,PACKAGE}=ONLY \
             -Dgtest_build_tests=ON -DBUILD_GMOCK=OFF",
            "ninja -C build googletest-death-test-test",
            "build/googletest/googletest-death-test-test",
        ],
        products: &["build/googletest/googletest-death-test-test"],
        changed: Some("googletest/src/gtest_main.cc"),
    },
];
