//! File tests. Each file under `cases/` is one test, and its folder says what is checked.
//!
//! The comment lines that open a file may hold directives. `{dir}` in one stands for the file's folder.
//!
//! | directive | meaning |
//! |---|---|
//! | `// cflags: FLAGS` | for clang, when compiling |
//! | `// ldflags: FLAGS` | for clang, when linking |
//! | `// analyzer: FLAGS` | for `colorstack-analyze` |
//! | `// instrumenter: FLAGS` | for `colorstack-instrument` |
//! | `// levels: -O0 ssa -O2` | the forms to check, in place of the folder's usual two |
//! | `// breaches: -O2` | the levels at which a case under `stops` breaches unhardened, if not all; `never` if only faulty hardening opens the way |
//! | `// breaches-22: never` | any directive can have a form for one release of LLVM, which then replaces it |
//! | `; reader: 19` | this IR is always read by LLVM 19, as a newer one would change its meaning |

mod classify;
mod execute;
mod script;

pub use execute::{Hardened, expect_breach, expect_ok};
pub use script::{Script, scripts};

use crate::{Run, Scratch, fixture, llvm, llvm_release};
use anyhow::{Context, Result};
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Each `expect:` comment is held against the classification.
    Classify,
    /// A valid program, which prints "ok" when hardened.
    Runs,
    /// A program with a memory error, which prints "ok" when hardened and only then.
    Stops,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub kind: Kind,
    /// Such as `runs/threads.c`.
    pub name: String,
    pub path: PathBuf,
    text: String,
}

/// Every case, sorted by name.
pub fn all() -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for (kind, folder) in [(Kind::Classify, "classify"), (Kind::Runs, "runs"), (Kind::Stops, "stops")] {
        for entry in fs::read_dir(fixture("cases").join(folder))? {
            let path = entry?.path();
            if path.extension().is_some_and(|ending| ["c", "cpp", "ll"].iter().any(|known| ending == *known)) {
                cases.push(Case::open(kind, &path)?);
            }
        }
    }
    cases.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(cases)
}

impl Case {
    pub fn open(kind: Kind, path: &Path) -> Result<Self> {
        let [file, folder] = [0, 1].map(|up| path.iter().nth_back(up).unwrap_or_default().display());
        let text = fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Self { kind, name: format!("{folder}/{file}"), path: path.to_owned(), text })
    }

    /// Checks the case at each of its levels.
    pub fn check(&self) -> Result<()> {
        for level in self.levels() {
            let scratch = Scratch::new()?;
            match self.kind {
                Kind::Classify => self.check_classes(&scratch, level),
                Kind::Runs | Kind::Stops => self.check_runs(&scratch, level),
            }
            .with_context(|| format!("at {level}"))?;
        }
        Ok(())
    }

    /// The optimisation levels to check. `ssa` is unoptimised code after `mem2reg`, with lifetime markers.
    pub fn levels(&self) -> Vec<&str> {
        let chosen: Vec<_> = self.directive("levels").collect();
        match self.kind {
            _ if !chosen.is_empty() => chosen,
            Kind::Classify if self.is_ir() => vec!["ssa"],
            Kind::Classify => vec!["-O0", "ssa"],
            Kind::Runs | Kind::Stops => vec!["-O0", "-O2"],
        }
    }

    /// The case as a module. IR is taken as it is written.
    pub fn compile(&self, scratch: &Scratch, level: &str) -> Result<PathBuf> {
        self.compile_with(scratch, level, &[])
    }

    /// The same, with more flags for clang.
    pub fn compile_with(&self, scratch: &Scratch, level: &str, more: &[&str]) -> Result<PathBuf> {
        if self.is_ir() {
            return self.assemble(scratch);
        }
        let mut flags = match level {
            "ssa" => ["-O1", "-Xclang", "-disable-llvm-passes"].map(String::from).to_vec(),
            _ => vec![level.to_owned()],
        };
        flags.extend(["cases/runs", "cases/stops"].map(|folder| format!("-I{}", fixture(folder).display())));
        flags.extend(self.flags("cflags"));
        flags.extend(more.iter().map(|&flag| flag.into()));
        let module = scratch.compile(&self.path, &borrowed(&flags))?;
        if level == "ssa" {
            llvm("opt").arg("-passes=mem2reg").arg(&module).arg("-o").arg(&module).succeed()?;
        }
        Ok(module)
    }

    /// Text that LLVM 19 can read would never reach the newer build, so that gets bitcode.
    fn assemble(&self, scratch: &Scratch) -> Result<PathBuf> {
        if llvm_release() == "19" || self.directive("reader").eq(["19"]) {
            return Ok(self.path.clone());
        }
        let module = scratch.path("case.bc");
        llvm("llvm-as").arg(&self.path).arg("-o").arg(&module).succeed()?;
        Ok(module)
    }

    fn is_ir(&self) -> bool {
        self.name.ends_with(".ll")
    }

    fn flags(&self, directive: &str) -> Vec<String> {
        let folder = self.path.parent().unwrap_or(&self.path).to_string_lossy();
        self.directive(directive).map(|word| word.replace("{dir}", &folder)).collect()
    }

    fn directive(&self, name: &str) -> impl Iterator<Item = &str> {
        let values_of = |name: &str| -> Vec<_> {
            let comments = self.text.lines().map_while(|line| line.strip_prefix("//").or(line.strip_prefix(';')));
            comments.filter_map(|line| line.trim().strip_prefix(name)?.strip_prefix(':')).collect()
        };
        let own = values_of(&format!("{name}-{}", llvm_release()));
        if own.is_empty() { values_of(name) } else { own }.into_iter().flat_map(str::split_whitespace)
    }
}

fn borrowed(words: &[String]) -> Vec<&str> {
    words.iter().map(String::as_str).collect()
}
