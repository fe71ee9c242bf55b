//! Takes single protections out of an instrumented module, to show that `colorstack-verify` misses none.

use crate::{Run, Scratch, command, llvm};
use anyhow::{Result, ensure};
use std::path::Path;

pub struct Mutation {
    pub name: &'static str,
    /// Changes a line of IR, given the next one, if it is of the right kind.
    change: fn(&str, &str) -> Option<String>,
}

pub const MUTATIONS: [Mutation; 7] = [
    Mutation { name: "mask", change: |line, _| drop_mask(line) },
    Mutation { name: "cleaning", change: |line, _| drop_cleaning(line) },
    Mutation {
        name: "length",
        change: |line, _| replace(line, ", 4503599627370495", ", -1").filter(|_| line.contains(" and ")),
    },
    Mutation { name: "walk", change: |line, _| replace(line, " volatile ", " ") },
    Mutation { name: "tagging", change: |line, _| is_tagging(line).then(String::new) },
    Mutation { name: "padding", change: drop_padding },
    Mutation { name: "unwinding", change: |line, _| replace(line, " personality ptr @__colorstack_personality ", " ") },
];

/// An instrumented module as text.
pub struct Subject {
    lines: Vec<String>,
    /// The lines of the program's own functions.
    own: Vec<usize>,
}

impl Subject {
    /// `tagged` must pass as it is.
    pub fn new(tagged: &Path) -> Result<Self> {
        command("colorstack-verify").arg(tagged).succeed()?;
        let text = llvm("opt").args(["-S", "--strip-debug"]).arg(tagged).succeed()?;
        let lines: Vec<String> = text.lines().map(String::from).collect();
        let runtime_groups =
            lines.iter().filter(|line| line.starts_with("attributes") && line.contains("\"colorstack.runtime\""));
        let runtime_groups: Vec<_> = runtime_groups.filter_map(|line| line.split(' ').nth(1)).collect();
        let (mut own, mut is_own) = (Vec::new(), false);
        for (number, line) in lines.iter().enumerate() {
            is_own &= line != "}";
            is_own |= line.starts_with("define") && !line.split(' ').any(|word| runtime_groups.contains(&word));
            own.extend(is_own.then_some(number));
        }
        Ok(Self { lines, own })
    }

    /// The lines that a mutation applies to.
    pub fn sites(&self, mutation: &Mutation) -> Vec<usize> {
        self.own.iter().copied().filter(|&site| self.changed(mutation, site).is_some()).collect()
    }

    pub fn line(&self, site: usize) -> &str {
        self.lines[site].trim()
    }

    /// The conditions that the verifier finds broken after one change; none if it accepts the mutant.
    pub fn broken_by(&self, mutation: &Mutation, site: usize) -> Result<Vec<String>> {
        let (scratch, mut lines) = (Scratch::new()?, self.lines.clone());
        lines[site] = self.changed(mutation, site).unwrap_or_default();
        let verdict = command("colorstack-verify").arg(scratch.write("mutant.ll", lines.join("\n"))?).finish()?;
        let conditions = verdict.stderr.split("error[").skip(1).filter_map(|rest| rest.split(']').next());
        let conditions: Vec<_> = conditions.map(String::from).collect();
        ensure!(verdict.status.code() == Some((!conditions.is_empty()).into()), "{}: {verdict:?}", self.line(site));
        Ok(conditions)
    }

    fn changed(&self, mutation: &Mutation, site: usize) -> Option<String> {
        (mutation.change)(&self.lines[site], &self.lines[site + 1])
    }
}

fn replace(line: &str, old: &str, new: &str) -> Option<String> {
    line.contains(old).then(|| line.replacen(old, new, 1))
}

fn drop_mask(line: &str) -> Option<String> {
    let (start, mask) = line.rsplit_once(", i64 ").filter(|_| line.contains("@llvm.ptrmask"))?;
    (mask.starts_with('%') || mask.starts_with("-576460752303423489")).then(|| format!("{start}, i64 -1)"))
}

/// The cleaning of a sink, or of a value that comes from or goes to outside code.
fn drop_cleaning(line: &str) -> Option<String> {
    let (result, rest) = line.split_once(" = call ").filter(|_| line.contains("asm \"tbz $0, #59"))?;
    let value = rest.split_once("\"(")?.1.split([',', ')']).next().filter(|value| value.contains('%'))?;
    Some(format!("{result} = freeze {value}"))
}

/// That of a slot, that of a guard, or a restore.
fn is_tagging(line: &str) -> bool {
    line.contains("@llvm.aarch64.settag(") || line.contains("ptr @__colorstack_tag")
}

fn drop_padding(line: &str, next: &str) -> Option<String> {
    if next.contains("asm \"\", \"=r,0\"") {
        return replace(line, ", 16", ", 0");
    }
    let size: u64 = line
        .split_once("alloca [")
        .filter(|_| line.contains("!colorstack.frame"))?
        .1
        .split(' ')
        .next()?
        .parse()
        .ok()?;
    replace(line, &format!("[{size} x"), &format!("[{} x", size - 1))
}
