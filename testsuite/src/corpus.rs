//! The six benchmark programs, built from their crates' sources as whole-program bitcode.
//!
//! Sources and modules are cached under `target/cache`, or in the folder that `COLORSTACK_CORPUS` names.

use crate::{Run, Scratch, cache_dir, clang, fixture, llvm};
use anyhow::{Context, Result};
use rayon::prelude::*;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

#[derive(Debug, Hash)]
pub struct Program {
    pub name: &'static str,
    /// The arguments of its workload.
    pub args: &'static [&'static str],
    /// The crate that carries its sources, and the version.
    package: (&'static str, &'static str),
    /// The folder, inside the crate, in which the other paths start.
    root: &'static str,
    flags: &'static str,
    /// C files, and folders whose C files all count.
    sources: &'static str,
    /// Files that make up the workload's standard input.
    stdin: &'static [&'static str],
}

pub static PROGRAMS: [Program; 6] = [
    Program {
        name: "zlib",
        args: &[],
        package: ("libz-sys", "1.1.33"),
        root: "src/zlib",
        flags: "-I. -DHAVE_UNISTD_H",
        sources: ".",
        stdin: &[],
    },
    Program {
        name: "bzip2",
        args: &["-c"],
        package: ("bzip2-sys", "0.1.13"),
        root: "bzip2-1.0.8",
        flags: "",
        sources: "blocksort.c huffman.c crctable.c randtable.c compress.c decompress.c bzlib.c bzip2.c",
        stdin: &["sample1.ref", "sample2.ref", "sample3.ref"],
    },
    Program {
        name: "xz",
        args: &[],
        package: ("lzma-sys", "0.1.20"),
        root: "xz-5.2/src",
        flags: "-DHAVE_CONFIG_H -I../.. -Icommon -Iliblzma/api -Iliblzma/check -Iliblzma/common -Iliblzma/delta \
                -Iliblzma/lz -Iliblzma/lzma -Iliblzma/rangecoder -Iliblzma/simple",
        sources: "liblzma/check liblzma/common liblzma/delta liblzma/lz liblzma/lzma liblzma/rangecoder liblzma/simple \
                  common/tuklib_cpucores.c common/tuklib_physmem.c",
        stdin: &[],
    },
    Program {
        name: "zstd",
        args: &[],
        package: ("zstd-sys", "2.2.0"),
        root: "zstd/lib",
        flags: "-I.",
        sources: "common compress decompress",
        stdin: &[],
    },
    Program {
        name: "lua",
        args: &[],
        package: ("lua-src", "551.1.1"),
        root: "lua-5.4.9",
        flags: "-I. -DLUA_USE_POSIX -Dluai_makeseed(L)=0",
        sources: ".",
        stdin: &[],
    },
    Program {
        name: "sqlite",
        args: &[],
        package: ("libsqlite3-sys", "0.41.0"),
        root: "sqlite3",
        flags: "-I. -DSQLITE_OMIT_LOAD_EXTENSION",
        sources: "sqlite3.c",
        stdin: &[],
    },
];

pub fn program(name: &str) -> Result<&'static Program> {
    PROGRAMS.iter().find(|program| program.name == name).with_context(|| format!("the corpus has no `{name}`"))
}

impl Program {
    /// The whole program with debug info, compiled at `level`, such as `-O2`. The file is named `NAME.bc`.
    pub fn bitcode(&self, level: &str) -> Result<PathBuf> {
        let folder = cache()?.join(format!("llvm-{}{level}", crate::llvm_release()));
        let module = folder.join(format!("{}.bc", self.name));
        if module.exists() {
            return Ok(module);
        }
        let (root, scratch) = (self.source_dir()?, Scratch::new()?);
        let compile = |(number, source): (usize, PathBuf)| {
            let part = scratch.path(&format!("{number}.bc"));
            let mut clang = clang();
            clang.current_dir(&root).args([level, "-g", "-w", "-emit-llvm", "-c"]).args(self.flags.split_whitespace());
            clang.arg(source).arg("-o").arg(&part).succeed()?;
            Ok(part)
        };
        let parts: Vec<_> = self.files(&root)?.into_par_iter().enumerate().map(compile).collect::<Result<_>>()?;
        fs::create_dir_all(&folder)?;
        let linked = tempfile::NamedTempFile::new_in(&folder)?.into_temp_path();
        llvm("llvm-link").args(parts).arg("-o").arg(&linked).succeed()?;
        linked.persist(&module)?;
        Ok(module)
    }

    /// The workload's standard input.
    pub fn stdin(&self) -> Result<Vec<u8>> {
        let root = self.source_dir()?;
        Ok(self.stdin.iter().map(|file| fs::read(root.join(file))).collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// Runs the workload, given a command such as [`crate::qemu`]'s, and gives its output.
    pub fn output(&self, mut emulator: Command) -> Result<Vec<u8>> {
        Ok(emulator.args(self.args).finish_with(&self.stdin()?)?.success()?.stdout)
    }

    /// The program's own sources, fetched on first use.
    pub fn source_dir(&self) -> Result<PathBuf> {
        Ok(vendored()?.join(self.package.0).join(self.root))
    }

    /// Its C files from `root`, and the workload's `main` where it has none of its own.
    fn files(&self, root: &Path) -> Result<Vec<PathBuf>> {
        // xz keeps table generators and alternative implementations among its sources.
        let belongs = |name: &str| name.ends_with(".c") && !name.ends_with("tablegen.c") && !name.ends_with("_small.c");
        let mut files = Vec::new();
        for source in self.sources.split_whitespace().map(Path::new) {
            if root.join(source).is_dir() {
                let names = sorted_names(&root.join(source))?;
                files.extend(names.iter().filter(|name| belongs(name)).map(|name| source.join(name)));
            } else {
                files.push(source.to_owned());
            }
        }
        files.extend(Some(fixture(&format!("corpus/{}.c", self.name))).filter(|workload| workload.exists()));
        Ok(files)
    }
}

/// Named after all that goes into it, so that an edit never meets a stale module.
fn cache() -> Result<PathBuf> {
    if let Some(folder) = std::env::var_os("COLORSTACK_CORPUS") {
        return Ok(std::path::absolute(folder)?);
    }
    let mut hasher = DefaultHasher::new();
    PROGRAMS.hash(&mut hasher);
    for name in sorted_names(&fixture("corpus"))? {
        fs::read(fixture("corpus").join(name))?.hash(&mut hasher);
    }
    Ok(cache_dir(&format!("corpus-{:016x}", hasher.finish())))
}

fn vendored() -> Result<PathBuf> {
    static FETCHING: Mutex<()> = Mutex::new(());
    let _alone = FETCHING.lock();
    let cache = cache()?;
    let sources = cache.join("src");
    if sources.exists() {
        return Ok(sources);
    }
    let mut manifest = String::from("[package]\nname = 'corpus'\nedition = '2021'\n[workspace]\n[dependencies]\n");
    manifest.extend(PROGRAMS.iter().map(|Program { package: (name, version), .. }| format!("{name} = '={version}'\n")));
    let scratch = Scratch::new()?;
    scratch.write("src/lib.rs", "")?;
    let manifest = scratch.write("Cargo.toml", manifest)?;
    fs::create_dir_all(&cache)?;
    let fetched = tempfile::tempdir_in(&cache)?;
    Command::new(env!("CARGO"))
        .args(["vendor", "-q", "--manifest-path"])
        .arg(manifest)
        .arg(fetched.path())
        .succeed()?;
    // Another process may have fetched them meanwhile.
    fs::rename(fetched.path(), &sources).or_else(|error| if sources.exists() { Ok(()) } else { Err(error) })?;
    Ok(sources)
}

fn sorted_names(folder: &Path) -> Result<Vec<String>> {
    let names = fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
    let mut names = names.collect::<Result<Vec<_>>>()?;
    names.sort();
    Ok(names)
}
