//! Generated code, kept between links under the hash of all that it was made from.
//!
//! An entry appears by a rename and carries a checksum over its key and content, so a reader gets the whole of the right
//! one or nothing. The cache only saves time: whatever goes wrong with it, the code is generated again.

use sha2::{Digest, Sha256};
use std::fs::{self, DirBuilder, File};
use std::io::Write;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::time::SystemTime;
use std::{env, io};

/// What an entry counts as at least, which bounds their number and so the time to look through them.
const SMALLEST_ENTRY: u64 = 32 << 10;

pub type Key = [u8; 32];

pub struct Cache {
    folder: PathBuf,
    limit: u64,
}

/// No two lists of fields have the same key.
pub fn key<'a>(fields: impl IntoIterator<Item = &'a [u8]>) -> Key {
    let add =
        |hasher: Sha256, field: &[u8]| hasher.chain_update((field.len() as u64).to_le_bytes()).chain_update(field);
    fields.into_iter().fold(Sha256::new(), add).finalize().into()
}

impl Cache {
    /// `None` if it is turned off, or has no place.
    pub fn open(megabytes: u32) -> Option<Self> {
        let absolute = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute() && megabytes > 0);
        let home = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")))?;
        Self::within(home.join("colorstack"), u64::from(megabytes) << 20)
    }

    fn within(folder: PathBuf, limit: u64) -> Option<Self> {
        DirBuilder::new().recursive(true).mode(0o700).create(&folder).ok().map(|()| Self { folder, limit })
    }

    pub fn get(&self, key: &Key) -> Option<Vec<u8>> {
        let path = self.path(key);
        let entry = path.is_file().then(|| fs::read(&path).ok())??;
        let (checksum, content) = entry.split_first_chunk()?;
        // Entries go in the order of their last use.
        _ = File::open(path).and_then(|file| file.set_modified(SystemTime::now()));
        (*checksum == self::key([key, content])).then(|| content.to_vec())
    }

    pub fn put(&self, key: &Key, content: &[u8]) {
        let write = || -> io::Result<File> {
            let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
            file.write_all(&[&self::key([key, content]), content].concat())?;
            Ok(file.persist(self.path(key))?)
        };
        _ = write();
    }

    /// Removes the entries that were used longest ago, until the rest fit.
    pub fn trim(&self) {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().filter_map(|entry| {
            let entry = entry.ok()?;
            let about = entry.metadata().ok()?;
            Some((about.modified().ok()?, about.len().max(SMALLEST_ENTRY), entry.path()))
        });
        let mut entries: Vec<_> = entries.collect();
        entries.sort();
        let mut total = 0;
        for (_, size, path) in entries.into_iter().rev() {
            total += size;
            if total > self.limit {
                _ = fs::remove_file(path);
            }
        }
    }

    fn path(&self, key: &Key) -> PathBuf {
        self.folder.join(key.map(|byte| format!("{byte:02x}")).concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn only_a_whole_entry_of_the_same_key_is_served() -> anyhow::Result<()> {
        let folder = tempfile::tempdir()?;
        let cache = Cache::within(folder.path().into(), 1 << 20).expect("the folder exists");
        let (ours, other) = (key([b"a".as_slice(), b"b"]), key([b"ab".as_slice()]));
        cache.put(&ours, b"code");
        assert_eq!((cache.get(&ours), cache.get(&other)), (Some(b"code".to_vec()), None));

        let entry = fs::read(cache.path(&ours))?;
        fs::write(cache.path(&other), &entry)?;
        assert_eq!(cache.get(&other), None);
        for length in 0..entry.len() {
            fs::write(cache.path(&ours), &entry[..length])?;
            assert_eq!(cache.get(&ours), None);
        }
        Ok(())
    }

    #[test]
    fn the_entry_that_was_used_longest_ago_goes_first() -> anyhow::Result<()> {
        let folder = tempfile::tempdir()?;
        let cache = Cache::within(folder.path().into(), 2 * SMALLEST_ENTRY).expect("the folder exists");
        let keys = [1, 2, 3].map(|number| [number; 32]);
        for key in &keys {
            cache.put(key, b"code");
            File::open(cache.path(key))?.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(key[0].into()))?;
        }
        cache.get(&keys[0]);
        cache.trim();
        assert_eq!(keys.map(|key| cache.get(&key).is_some()), [true, false, true]);
        Ok(())
    }
}
