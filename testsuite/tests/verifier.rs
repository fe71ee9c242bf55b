//! `colorstack-verify` rejects exactly what is wrong. The case runner shows that it accepts what is right.

use anyhow::Result;
use colorstack_testsuite::mutants::{MUTATIONS, Subject};
use colorstack_testsuite::{Protect, Run, Scratch, command, fixture};
use std::collections::BTreeSet;
use std::fs;

/// Each line of a file that says `breaks: CONDITION` is reported, in its function, and no other.
fn check_file(name: &str) -> Result<()> {
    let read = |name: &str| fs::read_to_string(fixture("verifier").join(name));
    let (scratch, text) = (Scratch::new()?, read(name)?);
    let (mut expected, mut function) = (Vec::new(), "");
    for line in text.lines() {
        if line.starts_with("define") {
            function = line.split(['@', '(']).nth(1).unwrap_or_default();
        }
        if let Some((instruction, condition)) = line.split_once("; breaks: ") {
            // Metadata and a call's attributes are printed by number.
            let start = instruction.split(", !").flat_map(|it| it.split(") \"")).next().unwrap_or_default().trim();
            expected.push((format!("error[{condition}]: in `{function}`"), start));
        }
    }
    let module = scratch.write(name, read("prelude.ll")? + &text)?;
    let verdict = command("colorstack-verify").arg(module).args(["--limit", "1000"]).finish()?;
    assert_eq!(verdict.status.code(), Some(1), "{}", verdict.stderr);
    let lines: Vec<_> = verdict.stderr.lines().collect();
    let reported: Vec<_> = lines.windows(2).filter(|pair| pair[0].contains("error[")).collect();
    assert_eq!(reported.len(), expected.len(), "{}", verdict.stderr);
    for (heading, instruction) in expected {
        let is_it = |pair: &&[&str]| {
            pair[0].contains(&heading) && (instruction.starts_with("define") || pair[1].contains(instruction))
        };
        assert!(reported.iter().any(is_it), "no {heading} at {instruction}:\n{}", verdict.stderr);
    }
    Ok(())
}

#[test]
fn suspended_checks() -> Result<()> {
    check_file("unchecked.ll")
}

#[test]
fn masks_and_offsets() -> Result<()> {
    check_file("offsets.ll")
}

#[test]
fn trusted_pointers_and_outside_code() -> Result<()> {
    check_file("trust.ll")
}

#[test]
fn protecting_writes_only() -> Result<()> {
    check_file("writes.ll")
}

#[test]
fn slots_guards_and_exits() -> Result<()> {
    check_file("frames.ll")
}

#[test]
fn taggings_that_a_cpu_without_mte_skips() -> Result<()> {
    check_file("without_mte.ll")
}

#[test]
fn what_llc_could_exploit() -> Result<()> {
    check_file("undefined.ll")
}

#[test]
fn lengths_and_words_for_outside_code() -> Result<()> {
    check_file("boundary.ll")
}

#[test]
fn modules_that_protect_nothing_fail() -> Result<()> {
    let scratch = Scratch::new()?;
    let plain = scratch.compile(&fixture("verifier/program.c"), &["-O2"])?;
    let analogue = scratch.instrument(&plain, &scratch.analyze(&plain, &[])?, Protect::All, &["--analogue"])?;
    let claim = "!colorstack.instrumented = !{!0}\n!0 = !{!\"0\", !\"all\", !\"mte\"}\n";
    let text = std::process::Command::new("opt-19").args(["-S", "--strip-debug"]).arg(&plain).succeed()?;
    let pretender = scratch.write("pretender.ll", text + &claim.replace("!0", "!99999"))?;
    for (module, condition) in [(plain, "not-instrumented"), (analogue, "analogue"), (pretender, "bypasses-runtime")] {
        let verdict = command("colorstack-verify").arg(module).finish()?;
        assert!(
            verdict.status.code() == Some(1) && verdict.stderr.contains(&format!("error[{condition}]")),
            "{verdict:?}"
        );
    }
    Ok(())
}

#[test]
fn every_dropped_protection_is_caught() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = scratch.compile(&fixture("verifier/program.c"), &["-O2", "-fno-vectorize", "-fno-unroll-loops"])?;
    let subject = Subject::new(&scratch.harden(&module, Protect::All)?)?;
    let mut caught = BTreeSet::new();
    for mutation in &MUTATIONS {
        // Volatile accesses have other reasons too; only the store of 77 bounds a loop.
        let is_protection = |&site: &usize| mutation.name != "walk" || subject.line(site).contains("i64 77,");
        let sites: Vec<_> = subject.sites(mutation).into_iter().filter(is_protection).collect();
        assert!(!sites.is_empty(), "the program has no {}", mutation.name);
        for site in sites {
            let conditions = subject.broken_by(mutation, site)?;
            assert!(!conditions.is_empty(), "accepted without the {} in: {}", mutation.name, subject.line(site));
            caught.extend(conditions);
        }
    }
    let expected = "missing-guard reaches-tag unbounded-length unmasked-address unmasked-for-outside unmasked-sink \
                    unpadded-slot unrestored-on-unwind unrestored-tags untagged-slot";
    assert!(expected.split(' ').all(|condition| caught.contains(condition)), "{caught:?}");
    Ok(())
}
