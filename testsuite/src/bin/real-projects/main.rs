//! Builds unmodified projects from Debian's sources with `colorstack-cc`, and runs their own tests.

mod recipes;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use colorstack_testsuite::{Run, Scratch, Tally, debian, fixture, is_hardened, search_path};
use recipes::{PROJECTS, Project};
use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::Duration;

/// libgc's tests take many minutes under emulation.
const STEP_LIMIT: Duration = Duration::from_secs(3600);

/// Builds projects from Debian's sources with colorstack-cc, verifies every link, and runs their own tests.
#[derive(Parser)]
struct Arguments {
    /// Only these projects
    #[arg(value_parser = PROJECTS.map(|project| project.package))]
    projects: Vec<String>,
    /// Run no tests, but give the processor time of a clean build, and of a rebuild after one file has changed, as
    /// ratios to a clean build with plain clang
    #[arg(long)]
    timed: bool,
}

fn main() -> ExitCode {
    let Arguments { projects: chosen, timed } = Arguments::parse();
    let tally = Tally::default();
    for project in PROJECTS.iter().filter(|project| chosen.is_empty() || chosen.contains(&project.package.into())) {
        match (timed, project.changed) {
            (false, _) => tally.record(project.package, project.check()),
            (true, Some(changed)) => tally.record(project.package, project.time(changed)),
            (true, None) => {}
        }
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

    fn time(&self, changed: &str) -> Result<()> {
        let scratch = Scratch::new()?;
        let [plain, hardened] = ["plain", "hardened"].map(|name| scratch.path(name));
        let seconds = |folder: &Path, step: &str| -> Result<f64> {
            let mut shell = self.shell(&format!("TIMEFORMAT='%U %S'; time {step}"));
            shell.current_dir(folder).env_remove("COLORSTACK_FLAGS").env("XDG_CACHE_HOME", scratch.path("cache"));
            if folder == plain {
                let flags = "--target=aarch64-linux-gnu -fuse-ld=lld -Qunused-arguments";
                shell.env("CC", format!("clang-19 {flags}")).env("CXX", format!("clang++-19 {flags}"));
            }
            let told = shell.finish_within(STEP_LIMIT, &[])?.success()?.stderr;
            told.lines().last().context("bash gave no time")?.split(' ').map(|it| Ok(it.parse::<f64>()?)).sum()
        };
        let clean_build = |folder: &Path| {
            debian::unpack_source(self.package, folder)?;
            seconds(folder, self.steps[0]).and_then(|_| seconds(folder, self.steps[1]))
        };
        let (base, build) = (clean_build(&plain)?, clean_build(&hardened)?);
        let source = hardened.join(changed);
        fs::write(
            &source,
            [fs::read(&source)?, b"int newly_added(int number) { return number + 1; }\n".into()].concat(),
        )?;
        let rebuild = seconds(&hardened, self.steps[1])?;
        println!("{}: plain {base:.1} s, build {:.2}, rebuild {:.2}", self.package, build / base, rebuild / base);
        Ok(())
    }

    fn shell(&self, step: &str) -> Command {
        let mut shell = Command::new("prlimit");
        shell.arg("--core=0").args(self.builds_natively.then(|| fixture("as-arm64"))).args(["bash", "-c", step]);
        let given = std::env::var("COLORSTACK_FLAGS").unwrap_or_default();
        shell.env("COLORSTACK_FLAGS", format!("{given} --colorstack-verify {}", self.flags));
        shell.env("PATH", search_path()).env("TESTSUITE", fixture(""));
        shell.env("CC", "colorstack-cc").env("CXX", "colorstack-c++");
        shell.envs([("AR", "llvm-ar-19"), ("RANLIB", "llvm-ranlib-19"), ("NM", "llvm-nm-19")]);
        shell
    }
}
