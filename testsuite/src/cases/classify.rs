//! Holds `expect: CLASS[|CLASS] [pointer-safe|pointer-unsafe] [because REASON[|REASON]]` against the verdict on the
//! allocation that its line declares.
//!
//! At `-O0` a verdict may be more cautious than expected, but never bolder.

use super::{Case, borrowed};
use crate::Scratch;
use anyhow::{Context, Result, bail, ensure};
use colorstack_reports::{Allocation, Class, ReasonKind};
use serde::de::DeserializeOwned;
use std::collections::HashMap;

impl Case {
    pub(super) fn check_classes(&self, scratch: &Scratch, level: &str) -> Result<()> {
        let classification = scratch.classify(&self.compile(scratch, level)?, &borrowed(&self.flags("analyzer")))?;
        let allocations = classification.functions.iter().flat_map(|function| &function.allocations);
        let lines = || (1u32..).zip(self.text.lines());
        let by_line: HashMap<u32, &Allocation> = if self.is_ir() {
            let declares = |text: &str| text.split(';').next().is_some_and(|code| code.contains("= alloca "));
            lines().filter(|(_, text)| declares(text)).map(|(line, _)| line).zip(allocations).collect()
        } else {
            let in_this_file = |found: &&Allocation| found.file.as_ref().is_some_and(|file| self.path.ends_with(file));
            let named = allocations.filter(|found| found.variable.is_some()).filter(in_this_file);
            named.filter_map(|found| Some((found.line?, found))).collect()
        };

        let marker = if self.is_ir() { "; expect:" } else { "// expect:" };
        ensure!(self.text.contains(marker), "the case expects nothing");
        let mut wrong = Vec::new();
        for (line, text) in lines() {
            let Some((_, words)) = text.split_once(marker) else { continue };
            let expected = Expectation::parse(words).with_context(|| format!("line {line}"))?;
            match by_line.get(&line) {
                None => wrong.push(format!("line {line}: not in the classification")),
                Some(found) if expected.is_bolder(found) => {
                    wrong.push(format!("line {line}: UNSOUND: expected{words}, but {}", describe(found)));
                }
                Some(found) if level != "-O0" && !expected.is_met(found) => {
                    wrong.push(format!("line {line}: expected{words}, but {}", describe(found)));
                }
                Some(_) => {}
            }
        }
        ensure!(wrong.is_empty(), "{}", wrong.join("\n"));
        Ok(())
    }
}

struct Expectation {
    classes: Vec<Class>,
    pointer_safe: Option<bool>,
    /// Any of these among the verdict's reasons will do.
    reasons: Vec<ReasonKind>,
}

impl Expectation {
    fn parse(text: &str) -> Result<Self> {
        let mut words = text.split_whitespace();
        let mut expected = Self { classes: alternatives(words.next())?, pointer_safe: None, reasons: Vec::new() };
        while let Some(word) = words.next() {
            match word {
                "pointer-safe" => expected.pointer_safe = Some(true),
                "pointer-unsafe" => expected.pointer_safe = Some(false),
                "because" => expected.reasons = alternatives(words.next())?,
                _ => bail!("`{word}` has no meaning in an expectation"),
            }
        }
        Ok(expected)
    }

    fn is_bolder(&self, found: &Allocation) -> bool {
        self.classes.iter().all(|&class| found.class < class)
            || (self.pointer_safe == Some(false) && found.pointer_safe)
    }

    fn is_met(&self, found: &Allocation) -> bool {
        self.classes.contains(&found.class)
            && self.pointer_safe.is_none_or(|expected| expected == found.pointer_safe)
            && (self.reasons.is_empty() || found.reasons.iter().any(|reason| self.reasons.contains(&reason.kind)))
    }
}

/// Reads `a|b` by the names that the classification file uses.
fn alternatives<T: DeserializeOwned>(word: Option<&str>) -> Result<Vec<T>> {
    let names = word.context("the expectation ends too early")?.split('|');
    names.map(|name| Ok(serde_json::from_value(name.into())?)).collect()
}

fn describe(found: &Allocation) -> String {
    let name = found.variable.as_deref().unwrap_or("it");
    let pointers = if found.pointer_safe { "pointer-safe" } else { "pointer-unsafe" };
    let reasons: Vec<_> = found.reasons.iter().map(|reason| format!("{:?}: {}", reason.kind, reason.message)).collect();
    format!("{name} is {:?}, {pointers} ({})", found.class, reasons.join("; "))
}
