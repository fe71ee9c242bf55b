//! Builds unmodified projects from Debian's sources with `colorstack-cc`, and runs their own tests.

use anyhow::{Result, ensure};
use clap::Parser;
use colorstack_testsuite::{Run, Scratch, Tally, debian, fixture, is_hardened, search_path};
use std::process::{Command, ExitCode};
use std::time::Duration;

/// libgc's tests take many minutes under emulation.
const STEP_LIMIT: Duration = Duration::from_secs(3600);

struct Project {
    /// Debian's source package.
    package: &'static str,
    /// Its scripts start what they have built, so they run under `testsuite/as-arm64`.
    builds_natively: bool,
    /// For `COLORSTACK_FLAGS`, beside `--colorstack-verify`.
    flags: &'static str,
    /// Shell commands, run in the source folder. `$TESTSUITE` is the test suite's folder.
    steps: &'static [&'static str],
    /// Files that must come out hardened.
    products: &'static [&'static str],
}

const PROJECTS: [Project; 7] = [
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
    },
    Project {
        package: "tinyxml2",
        builds_natively: false,
        flags: "",
        steps: &[
            "CC=colorstack-cc CXX=colorstack-c++ cmake -B build -DCMAKE_BUILD_TYPE=Release -DBUILD_SHARED_LIBS=ON \
             -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_CROSSCOMPILING_EMULATOR=colorstack-run",
            "cmake --build build",
            "ctest --test-dir build --output-on-failure --no-tests=error",
        ],
        products: &["build/libtinyxml2.so", "build/xmltest"],
    },
    Project {
        package: "libyaml",
        builds_natively: false,
        flags: "",
        steps: &[
            "autoreconf -fi",
            "./configure --host=aarch64-linux-gnu CC=colorstack-cc",
            "make",
            r#"make check LOG_COMPILER="$PWD/libtool --mode=execute colorstack-run""#,
            "grep -q '^# PASS: *[1-9]' tests/test-suite.log",
        ],
        products: &["src/.libs/libyaml.so", "tests/.libs/test-reader"],
    },
    Project {
        package: "libgc",
        builds_natively: true,
        flags: "--colorstack-reads-stack=GC_mark_from --colorstack-reads-stack=GC_push_all_eager",
        steps: &[
            // qemu-user 7.2 aborts when the child of a threaded program starts a thread, hardened or not.
            "./configure CC=colorstack-cc CXX=colorstack-c++ CPPFLAGS=-DNO_TEST_HANDLE_FORK --enable-cplusplus \
             --with-libatomic-ops=none --disable-static",
            "make",
            "make check",
            "grep -q '^# PASS: *17$' test-suite.log",
        ],
        products: &[".libs/libgc.so", ".libs/gctest"],
    },
    Project {
        package: "nginx",
        builds_natively: true,
        flags: "",
        steps: &[
            "./configure --with-cc=colorstack-cc --with-cc-opt=-O2 --without-http_{rewrite,gzip,auth_basic}_module",
            r#"make -j"$(nproc)" -f objs/Makefile objs/nginx"#,
            r#""$TESTSUITE/corpus/serve_a_page.sh" objs/nginx"#,
        ],
        products: &["objs/nginx"],
    },
    Project {
        package: "mbedtls",
        builds_natively: true,
        flags: "",
        steps: &[
            "CC=colorstack-cc CXX=colorstack-c++ cmake -B build -G Ninja -DCMAKE_BUILD_TYPE=RelWithDebInfo \
             -DCMAKE_FIND_ROOT_PATH=/usr/aarch64-linux-gnu -DCMAKE_FIND_ROOT_PATH_MODE_{LIBRARY,INCLUDE,PACKAGE}=ONLY \
             -DENABLE_TESTING=OFF -DMBEDTLS_FATAL_WARNINGS=OFF",
            "ninja -C build selftest",
            "build/programs/test/selftest",
        ],
        products: &["build/programs/test/selftest"],
    },
    Project {
        package: "googletest",
        builds_natively: true,
        flags: "",
        steps: &[
            "CC=colorstack-cc CXX=colorstack-c++ cmake -B build -G Ninja -DCMAKE_BUILD_TYPE=RelWithDebInfo \
             -DCMAKE_FIND_ROOT_PATH=/usr/aarch64-linux-gnu -DCMAKE_FIND_ROOT_PATH_MODE_{LIBRARY,INCLUDE,PACKAGE}=ONLY \
             -Dgtest_build_tests=ON -DBUILD_GMOCK=OFF",
            "ninja -C build googletest-death-test-test",
            "build/googletest/googletest-death-test-test",
        ],
        products: &["build/googletest/googletest-death-test-test"],
    },
];

/// Builds projects from Debian's sources with colorstack-cc, verifies every link, and runs their own tests.
#[derive(Parser)]
struct Arguments {
    /// Only these projects
    #[arg(value_parser = PROJECTS.map(|project| project.package))]
    projects: Vec<String>,
}

fn main() -> ExitCode {
    let chosen = Arguments::parse().projects;
    let tally = Tally::default();
    for project in PROJECTS.iter().filter(|project| chosen.is_empty() || chosen.contains(&project.package.into())) {
        tally.record(project.package, project.check());
    }
    tally.conclude()
}

impl Project {
    fn check(&self) -> Result<()> {
        let scratch = Scratch::new()?;
        let folder = scratch.path(self.package);
        debian::unpack_source(self.package, &folder)?;
        for step in self.steps {
            println!("{}$ {step}", self.package);
            self.shell(step).current_dir(&folder).finish_within(STEP_LIMIT, &[])?.success()?;
        }
        for product in self.products {
            ensure!(is_hardened(&folder.join(product))?, "{product} is not hardened");
        }
        Ok(())
    }

    fn shell(&self, step: &str) -> Command {
        let mut shell = Command::new("prlimit");
        shell.arg("--core=0").args(self.builds_natively.then(|| fixture("as-arm64"))).args(["bash", "-c", step]);
        let given = std::env::var("COLORSTACK_FLAGS").unwrap_or_default();
        shell.env("COLORSTACK_FLAGS", format!("{given} --colorstack-verify {}", self.flags));
        shell.env("PATH", search_path()).env("TESTSUITE", fixture(""));
        shell.envs([("AR", "llvm-ar-19"), ("RANLIB", "llvm-ranlib-19"), ("NM", "llvm-nm-19")]);
        shell
    }
}
