//! Builds unmodified projects from Debian's sources with `colorstack-cc`, and runs their own tests.

use anyhow::{Result, ensure};
use clap::Parser;
use colorstack_testsuite::{Run, Scratch, Tally, debian, is_hardened, search_path};
use std::process::{Command, ExitCode};

struct Project {
    /// Debian's source package.
    package: &'static str,
    /// Shell commands, run in the source folder.
    steps: &'static [&'static str],
    /// Files that must come out hardened.
    products: &'static [&'static str],
}

const PROJECTS: [Project; 3] = [
    Project {
        package: "bzip2",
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
        steps: &[
            "autoreconf -fi",
            "./configure --host=aarch64-linux-gnu CC=colorstack-cc",
            "make",
            r#"make check LOG_COMPILER="$PWD/libtool --mode=execute colorstack-run""#,
            "grep -q '^# PASS: *[1-9]' tests/test-suite.log",
        ],
        products: &["src/.libs/libyaml.so", "tests/.libs/test-reader"],
    },
];

/// Builds a Makefile, a CMake and an autoconf project with colorstack-cc, and runs their own tests.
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
            Command::new("sh").args(["-c", step]).current_dir(&folder).env("PATH", search_path()).succeed()?;
        }
        for product in self.products {
            ensure!(is_hardened(&folder.join(product))?, "{product} is not hardened");
        }
        Ok(())
    }
}
