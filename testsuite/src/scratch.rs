//! The pipeline's steps, each from one file to the next in a temporary folder.

use crate::{Run, clang, command, llvm};
use anyhow::{Context, Result};
use colorstack_reports::Classification;
use std::fs;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// The instrumenter's `--protect` modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protect {
    All,
    Writes,
}

impl Protect {
    pub const BOTH: [Self; 2] = [Self::All, Self::Writes];

    pub fn name(self) -> &'static str {
        match self {
            Self::All => "all",
            Self::Writes => "writes",
        }
    }
}

/// A temporary folder. Each step names its output after its input, and gives the path.
///
/// With `COLORSTACK_KEEP` set, the folder is kept and its path printed.
pub struct Scratch {
    folder: TempDir,
}

impl Scratch {
    pub fn new() -> Result<Self> {
        let keep = std::env::var_os("COLORSTACK_KEEP").is_some();
        let folder = tempfile::Builder::new().prefix("colorstack-test-").disable_cleanup(keep).tempdir()?;
        if keep {
            eprintln!("keeping {}", folder.path().display());
        }
        Ok(Self { folder })
    }

    pub fn dir(&self) -> &Path {
        self.folder.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<PathBuf> {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap_or(self.dir()))?;
        fs::write(&path, contents)?;
        Ok(path)
    }

    /// C, C++ or IR to `STEM.bc`, with debug info unless `flags` has `-g0`.
    pub fn compile(&self, source: &Path, flags: &[&str]) -> Result<PathBuf> {
        let module = self.named_after(source, ".bc");
        clang().args(["-w", "-g", "-emit-llvm", "-c"]).args(flags).arg(source).arg("-o").arg(&module).succeed()?;
        Ok(module)
    }

    /// Writes `text` to the file `name`, and compiles it.
    pub fn compile_text(&self, name: &str, text: &str, flags: &[&str]) -> Result<PathBuf> {
        self.compile(&self.write(name, text)?, flags)
    }

    /// A module to its classification, `STEM.json`.
    pub fn analyze(&self, module: &Path, flags: &[&str]) -> Result<PathBuf> {
        let classification = self.named_after(module, ".json");
        let mut analyze = command("colorstack-analyze");
        analyze.arg(module).args(["--report", "json", "-o"]).arg(&classification).args(flags).succeed()?;
        Ok(classification)
    }

    /// Analyses a module, and reads the result.
    pub fn classify(&self, module: &Path, flags: &[&str]) -> Result<Classification> {
        let path = self.analyze(module, flags)?;
        serde_json::from_slice(&fs::read(&path)?).with_context(|| format!("cannot read {}", path.display()))
    }

    /// A module and its classification to `STEM-all.bc` or `STEM-writes.bc`.
    pub fn instrument(&self, module: &Path, classes: &Path, protect: Protect, flags: &[&str]) -> Result<PathBuf> {
        let tagged = self.named_after(module, &format!("-{}.bc", protect.name()));
        let mut instrument = command("colorstack-instrument");
        instrument.arg(module).arg("--classification").arg(classes).args(["--protect", protect.name()]);
        instrument.args(flags).arg("-o").arg(&tagged).succeed()?;
        Ok(tagged)
    }

    /// Analyses and instruments.
    pub fn harden(&self, module: &Path, protect: Protect) -> Result<PathBuf> {
        self.instrument(module, &self.analyze(module, &[])?, protect, &[])
    }

    /// A module to `STEM.o`, by stock `llc` at `level`, such as `-O2`.
    pub fn llc(&self, module: &Path, level: &str, flags: &[&str]) -> Result<PathBuf> {
        let object = self.named_after(module, ".o");
        let mut llc = llvm("llc");
        llc.args([level, "-filetype=obj", "-relocation-model=pic"]).args(flags).arg(module);
        llc.arg("-o").arg(&object).succeed()?;
        Ok(object)
    }

    /// An object to the program `STEM`. `flags` may hold `-static`, `-lstdc++` and more inputs.
    pub fn link(&self, object: &Path, flags: &[&str]) -> Result<PathBuf> {
        let program = self.named_after(object, "");
        clang().arg("-fuse-ld=lld").arg(object).args(flags).args(["-lm", "-o"]).arg(&program).succeed()?;
        Ok(program)
    }

    /// Generates code and links it.
    pub fn executable(&self, module: &Path, level: &str, link_flags: &[&str]) -> Result<PathBuf> {
        self.link(&self.llc(module, level, &[])?, link_flags)
    }

    fn named_after(&self, input: &Path, ending: &str) -> PathBuf {
        let mut name = input.file_stem().unwrap_or_default().to_owned();
        name.push(ending);
        self.dir().join(name)
    }
}
