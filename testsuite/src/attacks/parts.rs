//! Reads the parts that scenarios are made of. `parts/README.md` gives their notation.

use crate::fixture;
use anyhow::{Context, Result, bail, ensure};
use std::collections::HashMap;
use std::fs;

/// The file whose parts are enumerated; the others are only sampled.
const ENUMERATED: &str = "enumerated.txt";
const SAMPLED: [&str; 6] = ["routes.txt", "promises.txt", "scopes.txt", "jumps.txt", "threads.txt", "boundary.txt"];
const SECTIONS: [&str; 6] = ["body", "outer", "owner", "deed", "setup", "take"];
const DEFAULT_TRIES: u32 = 6;

/// In the order in which a scenario's name lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Setting,
    Scope,
    Holder,
    Route,
    Misdeed,
}

#[derive(Debug)]
pub(super) struct Part {
    pub role: Role,
    pub name: String,
    pub is_enumerated: bool,
    pub needs_cxx: bool,
    pub forks: bool,
    pub is_open: bool,
    pub no_builtin: bool,
    /// Hostile runs, of a misdeed.
    pub tries: u32,
    sections: HashMap<String, String>,
}

pub struct Parts(Vec<Part>);

impl Parts {
    pub fn read() -> Result<Self> {
        let mut parts = Self(Vec::new());
        for file in [ENUMERATED].into_iter().chain(SAMPLED) {
            let path = fixture("src/attacks/parts").join(file);
            let text = fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
            parts.add(&text, file == ENUMERATED).with_context(|| format!("in {}", path.display()))?;
        }
        Ok(parts)
    }

    pub(super) fn named(&self, name: &str) -> Result<&Part> {
        self.0.iter().find(|part| part.name == name).with_context(|| format!("no part is named `{name}`"))
    }

    pub(super) fn with_role(&self, role: Role) -> impl Iterator<Item = &Part> {
        self.0.iter().filter(move |part| part.role == role)
    }

    fn add(&mut self, text: &str, is_enumerated: bool) -> Result<()> {
        let mut section = "body";
        for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with("# ")) {
            if let Some(header) = line.strip_prefix("== ") {
                let part = Part::from_header(header, is_enumerated).with_context(|| format!("at `{line}`"))?;
                ensure!(self.named(&part.name).is_err(), "two parts are named `{}`", part.name);
                self.0.push(part);
                section = "body";
            } else if let Some(name) = line.strip_prefix("-- ") {
                ensure!(SECTIONS.contains(&name.trim_end_matches(" c++")), "`{name}` is no section");
                section = name;
            } else {
                let part = self.0.last_mut().with_context(|| format!("`{line}` belongs to no part"))?;
                part.sections.entry(section.to_owned()).or_default().extend([line, "\n"]);
            }
        }
        Ok(())
    }
}

impl Part {
    pub fn section(&self, name: &str, is_cxx: bool) -> Option<&str> {
        let special = is_cxx.then(|| self.sections.get(&format!("{name} c++"))).flatten();
        special.or(self.sections.get(name)).map(String::as_str)
    }

    /// A misdeed that declares the buffer itself takes no scope.
    pub fn owns_buffer(&self) -> bool {
        self.sections.contains_key("owner")
    }

    fn from_header(header: &str, is_enumerated: bool) -> Result<Self> {
        let mut words = header.split_whitespace();
        let role = match words.next() {
            Some("setting") => Role::Setting,
            Some("scope") => Role::Scope,
            Some("holder") => Role::Holder,
            Some("route") => Role::Route,
            Some("misdeed") => Role::Misdeed,
            _ => bail!("the role is unknown"),
        };
        let mut part = Self {
            role,
            name: words.next().context("the name is missing")?.to_owned(),
            is_enumerated,
            needs_cxx: false,
            forks: false,
            is_open: false,
            no_builtin: false,
            tries: DEFAULT_TRIES,
            sections: HashMap::new(),
        };
        for word in words {
            match word {
                "c++" => part.needs_cxx = true,
                "forks" => part.forks = true,
                "open" => part.is_open = true,
                "no-builtin" => part.no_builtin = true,
                _ => part.tries = word.strip_prefix("tries=").context("an attribute is unknown")?.parse()?,
            }
        }
        Ok(part)
    }
}
