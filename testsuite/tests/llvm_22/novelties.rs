//! What LLVM 20 to 22 added is understood, and its promises are neither believed nor passed on.

use anyhow::Result;
use colorstack_testsuite::cases::{Case, Kind, expect_ok};
use colorstack_testsuite::{Protect, Run, Scratch, command, fixture, llvm, qemu};
use std::fs;

const PROMISES: [&str; 8] = [
    "captures(",
    "!captures",
    "initializes(",
    "dead_on_return",
    "samesign",
    "ptrtoaddr",
    "getelementptr nuw",
    "getelementptr nusw",
];

#[test]
fn each_allocation_gets_the_class_in_its_name() -> Result<()> {
    let module = fixture("fixtures/llvm-22/novelties.ll");
    let text = fs::read_to_string(&module)?;
    let names: Vec<_> = text.lines().filter_map(|line| Some(line.split_once(" = alloca")?.0.trim())).collect();
    let classification = Scratch::new()?.classify(&module, &[])?;
    let allocations: Vec<_> = classification.functions.iter().flat_map(|function| &function.allocations).collect();
    assert_eq!(names.len(), allocations.len());
    for (name, allocation) in names.into_iter().zip(allocations) {
        assert_eq!(name.rsplit('_').next(), Some(allocation.class.name()), "{name}: {:?}", allocation.reasons);
    }
    Ok(())
}

#[test]
fn no_promise_reaches_llc_and_the_verifier_refuses_each() -> Result<()> {
    let scratch = Scratch::new()?;
    let tagged = scratch.harden(&fixture("fixtures/llvm-22/novelties.ll"), Protect::All)?;
    command("colorstack-verify").arg(&tagged).succeed()?;
    let outside = scratch.write("outside.c", "void outside(void *address) {}")?;
    for level in ["-O0", "-O2"] {
        expect_ok(qemu(&scratch.executable(&tagged, level, &[&outside.to_string_lossy()])?).finish()?)?;
    }

    let text = llvm("llvm-dis").arg(&tagged).args(["-o", "-"]).succeed()?;
    // LLVM itself gives an intrinsic's declaration its attributes.
    for line in text.lines().filter(|line| !(line.starts_with("declare") && line.contains("@llvm."))) {
        assert!(!PROMISES.iter().any(|promise| line.contains(promise)), "{line}");
    }
    for (plain, promising) in [
        ("icmp slt i64 %index", "icmp samesign slt i64 %index"),
        ("= ptrtoint ptr", "= ptrtoaddr ptr"),
        ("@fill(ptr ", "@fill(ptr initializes((0, 8)) "),
        ("declare void @outside(ptr", "declare void @outside(ptr captures(none)"),
        ("declare void @outside(ptr)", "declare void @outside(ptr) nocreateundeforpoison"),
    ] {
        assert!(text.contains(plain), "no `{plain}` in:\n{text}");
        let module = scratch.write("promising.ll", text.replace(plain, promising))?;
        let verdict = command("colorstack-verify").arg(module).finish()?;
        assert!(
            verdict.status.code() == Some(1) && verdict.stderr.contains("undefined-behaviour"),
            "{promising}: {verdict:?}"
        );
    }
    Ok(())
}

/// `-Og` puts an `llvm.fake.use` of each variable before the return.
#[test]
fn tail_calls_survive_a_build_for_debugging() -> Result<()> {
    for name in ["tail_calls.c", "frame_shapes.c"] {
        let (scratch, case) = (Scratch::new()?, Case::open(Kind::Runs, &fixture("cases/runs").join(name))?);
        let tagged = scratch.harden(&case.compile(&scratch, "-Og")?, Protect::All)?;
        command("colorstack-verify").arg(&tagged).succeed()?;
        expect_ok(case.run(&case.executable(&scratch, &tagged, "-O1")?)?)?;
    }
    Ok(())
}

/// These access no memory, so they need no mask. A store through the same pointer still does.
#[test]
fn only_a_real_access_is_masked() -> Result<()> {
    let text = "@slot = global ptr null
        define <16 x i1> @touch() {
            %forged = load ptr, ptr @slot
            call void (...) @llvm.fake.use(ptr %forged)
            call void @llvm.aarch64.range.prefetch(ptr %forged, i32 0, i32 0, i64 0)
            %lanes = call <16 x i1> @llvm.loop.dependence.war.mask(ptr %forged, ptr %forged, i64 1)
            store i8 77, ptr %forged
            ret <16 x i1> %lanes
        }";
    let scratch = Scratch::new()?;
    let source = scratch.write("touch.ll", format!("target triple = \"aarch64-unknown-linux-gnu\"\n{text}"))?;
    llvm("llvm-as").arg(source).succeed()?;
    let tagged = scratch.harden(&scratch.path("touch.bc"), Protect::All)?;
    command("colorstack-verify").arg(&tagged).succeed()?;

    let text = llvm("llvm-dis").arg(&tagged).args(["-o", "-"]).succeed()?;
    let line = |part: &str| text.lines().find(|it| it.starts_with("  ") && it.contains(part)).expect(part);
    for intrinsic in ["fake.use", "range.prefetch", "loop.dependence"] {
        assert!(line(intrinsic).contains("(ptr %forged"), "{}", line(intrinsic));
    }
    let store = line("store i8 77");
    assert!(!store.contains("%forged,"), "{store}");
    let unmasked = scratch.write("unmasked.ll", text.replace(store, "  store i8 77, ptr %forged"))?;
    let verdict = command("colorstack-verify").arg(unmasked).finish()?;
    assert!(verdict.stderr.contains("unmasked-address"), "{verdict:?}");
    Ok(())
}
