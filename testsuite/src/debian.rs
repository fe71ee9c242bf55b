//! Fetches Debian packages into the cache, with an apt index of its own, so that nothing is installed.

use crate::{Run, cache_dir};
use anyhow::{Context, Result};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const RELEASE: &str = "bookworm";

/// The files of a binary package. `package` may be `NAME/bookworm-backports`.
pub fn unpacked(package: &str) -> Result<PathBuf> {
    cached(package, |folder| {
        apt_get(folder)?.args(["download", package]).succeed()?;
        let archive = file_ending_in(folder, ".deb")?;
        Command::new("dpkg-deb").arg("-x").arg(&archive).arg(folder).succeed()?;
        Ok(fs::remove_file(archive)?)
    })
}

/// Unpacks a source package as its authors released it, without Debian's patches.
pub fn unpack_source(package: &str, destination: &Path) -> Result<()> {
    let files = cached(&format!("{package}-source"), |folder| {
        apt_get(folder)?.args(["source", "--download-only", package]).succeed().map(drop)
    })?;
    let mut unpack = Command::new("dpkg-source");
    unpack.args(["--skip-patches", "--no-copy", "-x"]).arg(file_ending_in(&files, ".dsc")?).arg(destination);
    unpack.succeed().map(drop)
}

/// The cache's folder `name`, filled on first use. It appears whole or not at all.
pub fn cached(name: &str, fill: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
    let cache = cache_dir("debian");
    let folder = cache.join(name.replace('/', "-"));
    if !folder.exists() {
        fs::create_dir_all(&cache)?;
        let partial = tempfile::tempdir_in(&cache)?;
        fill(partial.path())?;
        fs::rename(partial.path(), &folder)?;
    }
    Ok(folder)
}

/// `apt-get` in `folder`, with a fresh index that has the release's sources and backports too.
fn apt_get(folder: &Path) -> Result<Command> {
    let mut query = Command::new("apt-get");
    query.args(["indextargets", "--no-release-info", "--format", "$(REPO_URI)", &format!("Release: {RELEASE}")]);
    let mirrors = query.succeed()?;
    let mirror = mirrors.lines().next().with_context(|| format!("apt has no source for Debian {RELEASE}"))?;

    let index = cache_dir("debian").join("index");
    fs::create_dir_all(index.join("partial"))?;
    let entries = [("deb", ""), ("deb-src", ""), ("deb", "-backports")].map(|(kind, pocket)| {
        format!("{kind} [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] {mirror} {RELEASE}{pocket} main\n")
    });
    let sources = index.with_file_name("sources.list");
    fs::write(&sources, entries.concat())?;

    let apt_get = || {
        let mut apt = Command::new("apt-get");
        apt.current_dir(folder).args(["-qq", "-oDir::Etc::SourceParts=/dev/null"]);
        apt.args(["-oDir::Cache::pkgcache=", "-oDir::Cache::srcpkgcache="]);
        apt.arg(format!("-oDir::Etc::SourceList={}", sources.display()));
        apt.arg(format!("-oDir::State::Lists={}", index.display()));
        apt
    };
    apt_get().arg("update").succeed()?;
    Ok(apt_get())
}

fn file_ending_in(folder: &Path, ending: &str) -> Result<PathBuf> {
    let mut files = fs::read_dir(folder)?.filter_map(|entry| Some(entry.ok()?.path()));
    files.find(|file| file.to_string_lossy().ends_with(ending)).with_context(|| format!("apt fetched no {ending} file"))
}
