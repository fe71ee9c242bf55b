//! Linker scripts, as far as they name symbols and files. lld alone knows what they mean.

use super::assembly::words;
use regex::bytes::{Captures, Regex};
use std::ffi::OsString;
use std::sync::LazyLock;

static ASSIGNMENT: LazyLock<Regex> = LazyLock::new(|| pattern(r#"([\w.$]+)"?\s*(?:[-+*/&|^]|<<|>>)?=[^=]"#));
/// A comment starts only where a token may, so `obj/*.o` has none.
static TOKEN: LazyLock<Regex> = LazyLock::new(|| pattern(r#"(?s)/\*.*?\*/|#[^\n]*|([^\s(){};,="]+)"#));

pub struct Script {
    /// Spelled as lld found it.
    pub path: OsString,
    /// Without comments.
    text: Vec<u8>,
}

impl Script {
    pub fn new(path: OsString, text: &[u8]) -> Self {
        Self { path, text: TOKEN.replace_all(text, b"$1").into_owned() }
    }

    pub fn words(&self) -> impl Iterator<Item = &[u8]> {
        words(&self.text).chain(TOKEN.find_iter(&self.text).map(|token| token.as_bytes()))
    }

    /// The symbols that it may give a value.
    pub fn assigned(&self) -> impl Iterator<Item = &[u8]> {
        ASSIGNMENT.captures_iter(&self.text).filter_map(|found| Some(found.get(1)?.as_bytes()))
    }

    /// The script for objects that have moved below `prefix`, if a pattern that picks one by name would now miss it.
    pub fn for_moved(&self, objects: &[&OsString], prefix: &[u8]) -> Option<Vec<u8>> {
        let picks_one = |token: &[u8]| {
            let is_section = |it: &str| it.starts_with('.') && !it.starts_with("./") && !it.starts_with("../");
            let glob = str::from_utf8(token).ok().filter(|it| !it.starts_with('*') && !is_section(it));
            let glob = glob.and_then(|glob| glob::Pattern::new(glob).ok());
            glob.is_some_and(|glob| objects.iter().any(|object| glob.matches(&object.to_string_lossy())))
        };
        let moved = |found: &Captures| [if picks_one(&found[0]) { prefix } else { b"" }, &found[0]].concat();
        Some(TOKEN.replace_all(&self.text, moved).into_owned()).filter(|text| *text != self.text)
    }
}

fn pattern(text: &str) -> Regex {
    Regex::new(&format!("(?-u){text}")).expect("a valid pattern")
}
