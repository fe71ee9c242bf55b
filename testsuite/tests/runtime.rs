//! What the embedded runtime does around a program: its messages, the analogue, and life in a plain host.

use anyhow::{Context, Result};
use colorstack_testsuite::cases::{Case, Kind, expect_ok};
use colorstack_testsuite::{Protect, Run, Scratch, clang, command, fixture, qemu, qemu_with};
use std::collections::BTreeSet;
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;

const SIGSEGV: i32 = 11;
const WITHOUT_MTE: [&str; 2] = ["-cpu", "cortex-a72"];

/// Its argument chooses the way in which it ends.
const FAULTY: &str = r#"
#include <signal.h>
#include <stdio.h>
char *volatile escaped;
volatile int count = 40;
static int answer(void) { return 0; }
static void *resolve(void) { char early[16]; escaped = early; return answer; }
int chosen(void) __attribute__((ifunc("resolve")));
int main(int argc, char **argv) {
    char buffer[16];
    escaped = buffer;
    switch (argv[1][0]) {
    case 'o': escaped[16] = 1; break;
    case 'n': escaped = 0, *escaped = 1; break;
    case 'k': raise(SIGSEGV); break;
    case 'r': signal(SIGSEGV, signal(SIGSEGV, SIG_IGN)), escaped[16] = 1; break;
    case 'v': __builtin_memset(escaped = __builtin_alloca(-(long)count), 0, 16); break;
    }
    return puts("survived"), chosen();
}"#;

fn faulty(scratch: &Scratch) -> Result<PathBuf> {
    let module = scratch.compile_text("faulty.c", FAULTY, &["-O1"])?;
    scratch.executable(&scratch.harden(&module, Protect::All)?, "-O1", &[])
}

#[test]
fn a_tag_fault_is_reported_and_other_faults_are_left_alone() -> Result<()> {
    let scratch = Scratch::new()?;
    let program = faulty(&scratch)?;
    for way in ["overflow", "null", "kill", "restored", "variable"] {
        let finished = qemu(&program).arg(way).finish()?;
        assert!(finished.status.signal() == Some(SIGSEGV) && finished.stdout.is_empty(), "{finished:?}");
        let lines: Vec<_> = finished.stderr.lines().filter(|line| line.starts_with("colorstack")).collect();
        if way == "overflow" {
            let [line] = lines[..] else { panic!("{finished:?}") };
            assert!(line.starts_with("colorstack: tag fault at 0x"), "{line}");
            assert!(line.contains(", pointer tag 0b0000, memory tag 0b1100: an out-of-bounds"), "{line}");
        } else {
            assert!(lines.is_empty(), "{finished:?}");
        }
    }
    assert_eq!(qemu(&program).arg("fine").succeed()?, "survived\n");

    let refused = qemu_with(&WITHOUT_MTE, &program).arg("fine").finish()?;
    assert!(refused.status.code() == Some(127) && refused.stdout.is_empty(), "{refused:?}");
    assert!(refused.stderr.contains("no memory tagging"), "{refused:?}");
    Ok(())
}

#[test]
fn the_analogue_runs_without_mte_and_says_that_it_protects_nothing() -> Result<()> {
    let scratch = Scratch::new()?;
    for case in ["frame_shapes.c", "thread_forced_unwind.c", "variadic.c", "long_jump.c"] {
        let module = scratch.compile(&fixture("cases/runs").join(case), &["-O2", "-march=armv8-a"])?;
        let classes = scratch.analyze(&module, &[])?;
        let tagged = scratch.instrument(&module, &classes, Protect::All, &["--analogue"])?;
        let finished = qemu_with(&WITHOUT_MTE, &scratch.executable(&tagged, "-O2", &[])?).finish()?.success()?;
        assert!(finished.text() == "ok\n" && finished.stderr.contains("protects nothing"), "{finished:?}");
        let both = scratch.instrument(&module, &classes, Protect::All, &["--analogue", "--without-mte=run"]);
        assert!(both.is_err_and(|error| format!("{error:#}").contains("give only one")));
    }
    Ok(())
}

#[test]
fn a_build_for_a_mixed_fleet_runs_on_both_cpus_and_stops_errors_where_it_can() -> Result<()> {
    let valid = "frame_shapes.c dynamic_sizes.c long_jump.c variadic.c other_stacks.c cancel_no_pads.cpp \
                 throw_no_cleanup.cpp thread_kinds.c start_up.c context_through_pointer.c";
    let faulty = "slot_edges.c variable_length.c after_return.c every_entry.cpp";
    for (kind, folder, names) in [(Kind::Runs, "cases/runs", valid), (Kind::Stops, "cases/stops", faulty)] {
        for (name, protect) in names.split(' ').zip(Protect::BOTH.into_iter().cycle()) {
            let (scratch, case) = (Scratch::new()?, Case::open(kind, &fixture(folder).join(name))?);
            let module = case.compile_with(&scratch, "-O2", &["-march=armv8-a"])?;
            let tagged =
                scratch.instrument(&module, &scratch.analyze(&module, &[])?, protect, &["--without-mte=run"])?;
            command("colorstack-verify").arg(&tagged).succeed()?;
            let program = case.executable(&scratch, &tagged, "-O2")?;
            expect_ok(case.run(&program)?).with_context(|| format!("{name} with MTE"))?;
            if kind == Kind::Runs {
                expect_ok(qemu_with(&WITHOUT_MTE, &program).finish()?)
                    .with_context(|| format!("{name} without MTE"))?;
            }
        }
    }
    Ok(())
}

#[test]
fn a_classification_cannot_make_live_allocations_share_memory() -> Result<()> {
    let scratch = Scratch::new()?;
    for case in ["end_only.ll", "shared_slots.c"] {
        let module = scratch.compile(&fixture("cases/runs").join(case), &["-O2", "-Xclang", "-disable-llvm-passes"])?;
        let mut classification = scratch.classify(&module, &[])?;
        for function in &mut classification.functions {
            let all: Vec<_> = function.allocations.iter().map(|allocation| allocation.instruction).collect();
            function.allocations.iter_mut().for_each(|allocation| allocation.placement.disjoint_from.clone_from(&all));
        }
        let classes = scratch.write("wrong.json", classification.to_json())?;
        let tagged = scratch.instrument(&module, &classes, Protect::All, &[])?;
        assert_eq!(qemu(&scratch.executable(&tagged, "-O2", &[])?).succeed()?, "ok\n", "{case}");
    }
    Ok(())
}

#[test]
fn libraries_are_protected_in_a_plain_host_that_jumps_and_throws_over_them() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = scratch.compile(&fixture("runtime/library.c"), &["-O2", "-fPIC", "-mbranch-protection=standard"])?;
    let first = scratch.executable(&scratch.harden(&module, Protect::All)?, "-O2", &["-shared"])?;
    let (second, host) = (scratch.path("second.so"), scratch.path("host"));
    fs::copy(&first, &second)?;
    let flags = ["--driver-mode=g++", "-fuse-ld=lld", "-O1", "-D_FORTIFY_SOURCE=2", "-Wl,-z,now", "-o"];
    clang().args(flags).arg(&host).arg(fixture("runtime/host.cpp")).succeed()?;
    assert_eq!(qemu(&host).args([first, second]).succeed()?, "ok\n");
    Ok(())
}

#[test]
fn the_manual_lists_exactly_the_system_calls_that_the_runtime_names() -> Result<()> {
    let mut named = BTreeSet::new();
    for file in fs::read_dir(fixture("../instrumenter/runtime"))? {
        let source = fs::read_to_string(file?.path())?;
        let words = source.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        named.extend(words.filter_map(|word| word.strip_prefix("SYS_")).map(String::from));
    }
    let manual = fs::read_to_string(fixture("../docs/runtime.md"))?;
    let section = manual.split("\n## ").find(|it| it.starts_with("System calls")).context("no such section")?;
    let first_cells = section.lines().filter_map(|line| line.strip_prefix("| ")?.split('|').next());
    let listed = first_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(String::from);
    assert_eq!(named, listed.collect());
    Ok(())
}
