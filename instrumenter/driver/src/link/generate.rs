//! Runs the code generators, in parallel, for the jobs that the cache cannot serve.

use super::assembly::write_included;
use super::cache::{self, Cache, Key};
use super::jobs::{Generator, Job};
use super::stand_ins::write;
use super::{Link, print_diagnostics};
use crate::arguments::{join, prefixed};
use crate::tools;
use anyhow::{Context, Result};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::HashMap;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

pub struct Generated {
    pub object: Vec<u8>,
    /// Empty unless the job has a file for it.
    pub debug_information: Vec<u8>,
}

impl Link<'_> {
    /// In the order of the jobs.
    pub(super) fn generate(&self, jobs: &[Job]) -> Result<Vec<Generated>> {
        let (cache, mut identities) = (Cache::open(self.options.cache_size), HashMap::new());
        for job in jobs.iter().filter(|_| cache.is_some()) {
            identities.entry(job.generator).or_insert_with(|| tools::identity(job.generator.command()));
        }
        let entry = |job: &Job| {
            Some((cache.as_ref().filter(|_| job.can_be_cached)?, job.key(identities[&job.generator].as_ref()?)))
        };
        let entries: Vec<_> = jobs.iter().map(entry).collect();
        let cached =
            |entry: &Option<(&Cache, Key)>| entry.and_then(|(cache, key)| Generated::decode(&cache.get(&key)?));
        let mut results: Vec<_> = entries.iter().map(cached).collect();

        let mut missing: Vec<_> = jobs.iter().zip(entries).zip(&mut results).filter(|(_, it)| it.is_none()).collect();
        // The longest first, so that none is left to run alone.
        missing.sort_by_key(|((job, _), _)| Reverse(job.bitcode.len()));
        let (total, started) = (missing.len(), AtomicUsize::new(0));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.line.threads.unwrap_or(0)).build()?;
        let outcome = pool.install(|| {
            missing.into_iter().par_bridge().try_for_each(|((job, entry), result)| {
                let number = started.fetch_add(1, Ordering::Relaxed) + 1;
                self.progress.show(&format!("generating code, {number} of {total}"));
                let generated = self.run_job(job)?;
                entry.inspect(|(cache, key)| cache.put(key, &generated.encode()));
                *result = Some(generated);
                anyhow::Ok(())
            })
        });
        self.progress.clear();
        cache.filter(|_| total > 0).inspect(Cache::trim);
        outcome.map(|()| results.into_iter().flatten().collect())
    }

    fn run_job(&self, job: &Job) -> Result<Generated> {
        let folder = tempfile::tempdir_in(self.folder).context("cannot make a temporary folder")?;
        let [module, object, debug] = ["code.bc", "code.o", "code.dwo"].map(|name| folder.path().join(name));
        write(&module, &job.bitcode)?;
        write_included(job.included, folder.path())?;

        let mut command = job.command(folder.path(), &debug);
        let run = tools::capture(command.arg(module).arg("-o").arg(&object))?;
        if !run.status.success() || !run.stderr.is_empty() {
            self.progress.clear();
            print_diagnostics(&run.stderr);
        }
        if !run.status.success() {
            eprintln!("{}: error: no code could be generated for {}", super::NAME, job.name.display());
        }
        tools::check(&command, run.status)?;
        let debug_information = if job.debug_file.is_some() { fs::read(debug)? } else { Vec::new() };
        Ok(Generated { object: fs::read(object)?, debug_information })
    }
}

impl Generator {
    fn command(self) -> Command {
        let mut command = tools::llvm(if self == Self::Clang { "clang" } else { "llc" });
        // Nothing but the job is to decide the code.
        command.env_remove("CCC_OVERRIDE_OPTIONS");
        command
    }
}

impl Job<'_> {
    fn command(&self, folder: &Path, debug_output: &Path) -> Command {
        let mut command = self.generator.command();
        command.args(&self.flags);
        let debug_options = self
            .debug_file
            .iter()
            .flat_map(|file| [("-split-dwarf-file", &**file), ("-split-dwarf-output", debug_output)]);
        match self.generator {
            Generator::Clang => {
                // The optimiser could undo the masks, and the compiler has given its warnings already.
                command.args(["--no-default-config", "-c", "-Xclang", "-disable-llvm-passes", "-w", "-Wa,--no-warn"]);
                command.args(["-Qunused-arguments", "-Xassembler", "-I", "-Xassembler"]).arg(folder);
                debug_options.for_each(|(option, path)| _ = command.args(["-Xclang", option, "-Xclang"]).arg(path));
            }
            Generator::Llc => {
                command.arg("-filetype=obj");
                command.args(debug_options.map(|(option, path)| prefixed(&format!("{option}="), path)));
            }
        }
        command
    }

    fn key(&self, generator: &[u8]) -> Key {
        let arguments: Vec<_> = self.command("".as_ref(), "".as_ref()).get_args().map(Into::into).collect();
        let (arguments, included) = (join(&arguments), self.included.iter().flat_map(|it| [&*it.name, &*it.content]));
        cache::key([generator, arguments.as_bytes(), &self.bitcode].into_iter().chain(included))
    }
}

impl Generated {
    fn encode(&self) -> Vec<u8> {
        [&(self.object.len() as u64).to_le_bytes()[..], &self.object, &self.debug_information].concat()
    }

    fn decode(entry: &[u8]) -> Option<Self> {
        let (length, rest) = entry.split_first_chunk()?;
        let (object, debug_information) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
        Some(Self { object: object.to_vec(), debug_information: debug_information.to_vec() })
    }
}
