//! File tests of pointer masking, one for each file in `masks`.
//!
//! A `define` line ends in `; all: FORM=COUNT ...`, and may go on with `; writes: ...`. Forms that it does not name
//! must not occur. Every output must also pass `colorstack-verify` and `llc`.

use anyhow::{Context, Result, ensure};
use colorstack_testsuite::{Protect, Run, Scratch, command, fixture};
use libtest_mimic::{Arguments, Trial};
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

type Counts = BTreeMap<String, usize>;

const PLAIN_MASK: &str = "i64 -576460752303423489)";

fn main() -> Result<()> {
    let mut trials = Vec::new();
    for entry in fs::read_dir(fixture("masks"))? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        trials.push(Trial::test(name, move || Ok(check(&path).map_err(|error| format!("{error:#}"))?)));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}

fn check(path: &Path) -> Result<()> {
    let (scratch, source) = (Scratch::new()?, fs::read_to_string(path)?);
    let module = scratch.write("case.ll", format!("target triple = \"aarch64-unknown-linux-gnu\"\n{source}"))?;
    let classification = scratch.analyze(&module, &[])?;
    let mut wrong = Vec::new();
    for protect in Protect::BOTH {
        let tagged = scratch.instrument(&module, &classification, protect, &[])?;
        let output = Command::new("llvm-dis-19").arg(&tagged).args(["-o", "-"]).succeed()?;
        for (line, number) in source.lines().zip(1..).filter(|(line, _)| line.starts_with("define")) {
            let Some(expected) = expectation(line, protect)? else { continue };
            let name = line.split(['@', '(']).nth(1).context("a function without a name")?;
            let found = count(body(&output, name)?);
            if found != expected {
                wrong.push(format!("line {number}, --protect {}: `{name}` has {found:?}", protect.name()));
            }
        }
        command("colorstack-verify").arg(&tagged).succeed()?;
        scratch.llc(&tagged, "-O2", &[])?;
    }
    ensure!(wrong.is_empty(), "{}", wrong.join("\n"));
    Ok(())
}

fn expectation(line: &str, protect: Protect) -> Result<Option<Counts>> {
    let stated = line.split("; ").find_map(|part| part.strip_prefix(protect.name())?.strip_prefix(':'));
    ensure!(stated.is_some() || protect == Protect::Writes, "no expectation on `{line}`");
    let parse = |word: &str| {
        let (form, count) = word.split_once('=').with_context(|| format!("`{word}` is not FORM=COUNT"))?;
        Ok((form.to_owned(), count.parse()?))
    };
    stated.map(|words| words.split_whitespace().map(parse).collect()).transpose()
}

fn body<'a>(module: &'a str, name: &str) -> Result<&'a str> {
    let names = [format!("@{name}("), format!("@{name}.local(")];
    let is_it = |text: &&str| text.lines().next().is_some_and(|head| names.iter().any(|name| head.contains(name)));
    let rest = module.split("\ndefine ").skip(1).find(is_it).with_context(|| format!("`{name}` is gone"))?;
    Ok(rest.split_once("\n}").map_or(rest, |(body, _)| body))
}

fn count(body: &str) -> Counts {
    let (mut counts, mut is_in_loop) = (Counts::new(), false);
    for line in body.lines().skip(1).filter(|line| !line.is_empty()) {
        if !line.starts_with(' ') {
            is_in_loop = line.starts_with("loop");
        }
        let is_scalar_mask = line.contains("@llvm.ptrmask.p");
        let forms = [
            ("mask", is_scalar_mask && line.contains(PLAIN_MASK)),
            ("other-mask", is_scalar_mask && !line.contains(PLAIN_MASK)),
            ("vector-mask", line.contains("@llvm.ptrmask.") && !is_scalar_mask),
            ("in-loop", is_scalar_mask && is_in_loop),
            ("settle", line.contains("bl __colorstack_settle")),
            ("sift", line.contains("bl __colorstack_sift")),
            ("admit", line.contains("bl __colorstack_admit")),
            ("length", line.contains(" and i64 ") && line.ends_with(", 4503599627370495")),
            ("volatile", line.contains(" volatile ")),
            ("promise", [" nsw ", " nuw ", "!range", "@llvm.assume"].iter().any(|promise| line.contains(promise))),
        ];
        forms
            .iter()
            .filter(|(_, occurs)| *occurs)
            .for_each(|(form, _)| *counts.entry((*form).into()).or_default() += 1);
    }
    counts
}
