//! Valid modules of extreme shapes get a conservative verdict, and are instrumented and verified.

use crate::PATIENCE;
use anyhow::Result;
use colorstack_reports::{Class, Classification};
use colorstack_testsuite::{Run, Scratch, command};

const PRELUDE: &str = "declare void @outside(ptr)\n@global = global ptr null\n";
/// Far more levels than a recursive pass survives on a thread's usual stack.
const LONG: usize = 30_000;

/// Takes the module through every command, and gives the class of each alloca.
fn classes(text: &str) -> Result<Vec<Class>> {
    let scratch = Scratch::new()?;
    scratch.write("in.ll", [PRELUDE, text].concat())?;
    for (name, arguments) in [
        ("colorstack-analyze", "in.ll --report html -o out.html --save-classification out.json"),
        ("colorstack-instrument", "in.ll --classification out.json -o out.bc"),
        ("colorstack-verify", "out.bc"),
    ] {
        command(name).args(arguments.split(' ')).current_dir(scratch.dir()).finish_within(PATIENCE, &[])?.success()?;
    }
    let functions = Classification::read(&scratch.path("out.json"))?.functions;
    Ok(functions.iter().flat_map(|function| &function.allocations).map(|allocation| allocation.class).collect())
}

fn lines(count: usize, line: impl Fn(usize, usize) -> String) -> String {
    (0..count).map(|number| line(number, number + 1) + "\n").collect()
}

#[test]
fn huge_empty_and_overflowing_allocas() -> Result<()> {
    // Each is written at an offset that is out of bounds, or whose end does not fit in 64 bits.
    let allocas = [
        ("[0 x i8]", "0"),
        ("{}", "0"),
        ("i64, i64 0", "0"),
        ("[1099511627776 x i8]", "1099511627776"),
        ("[9223372036854775807 x i8]", "9223372036854775807"),
        ("[18446744073709551615 x i8]", "-1"),
        ("[2305843009213693953 x i64]", "8"),
        ("[4294967296 x [4294967296 x i8]]", "0"),
        ("i64, i64 2305843009213693953", "8"),
        ("i8, i64 -1", "-2"),
        ("i8, i128 18446744073709551632", "64"),
        ("i8, align 4294967296", "64"),
        ("<vscale x 16 x i8>", "4096"),
    ];
    let text = lines(allocas.len(), |n, _| {
        let (allocated, offset) = allocas[n];
        format!(
            "define void @f{n}() {{
               %slot = alloca {allocated}
               %neighbour = alloca {allocated}
               %end = getelementptr i8, ptr %slot, i64 {offset}
               store i64 0, ptr %end
               call void @outside(ptr %neighbour)
               ret void
             }}"
        )
    });
    let classes = classes(&text)?;
    for (pair, alloca) in classes.chunks(2).zip(allocas) {
        assert!(pair[0] != Class::Safe && pair[1] == Class::Unsafe, "{alloca:?}: {pair:?}");
    }
    assert_eq!(classes.len(), 2 * allocas.len());
    Ok(())
}

#[test]
fn irreducible_loops_and_unreachable_cycles() -> Result<()> {
    let text = "define void @f(i1 %which, i1 %again) {
        entry:
          %buffer = alloca [64 x i8]
          br i1 %which, label %left, label %right
        left:
          %p = phi ptr [%buffer, %entry], [%q.next, %right]
          store i8 0, ptr %p
          %p.next = getelementptr i8, ptr %p, i64 1
          br label %right
        right:
          %q = phi ptr [%buffer, %entry], [%p.next, %left]
          %q.next = getelementptr i8, ptr %q, i64 4096
          br i1 %again, label %left, label %done
        dead:
          %self = getelementptr i8, ptr %self, i64 %index
          %index = add i64 %index, 1
          %chosen = select i1 %again, ptr %chosen, ptr %buffer
          store ptr %chosen, ptr %self
          br label %dead
        done:
          ret void
        }";
    assert_eq!(classes(text)?, [Class::Unsafe]);
    Ok(())
}

#[test]
fn a_deep_chain_of_calls() -> Result<()> {
    let chain = lines(LONG / 3, |n, next| {
        format!("define internal void @f{n}(ptr %p) {{ call void @f{next}(ptr %p) ret void }}")
    });
    let last = format!("define internal void @f{}(ptr %p) {{ store ptr %p, ptr @global ret void }}", LONG / 3);
    let first = "define void @first() { %a = alloca i64 call void @f0(ptr %a) ret void }";
    assert_eq!(classes(&[first, &chain, &last].join("\n"))?, [Class::Unsafe]);
    Ok(())
}

#[test]
fn long_chains_of_values() -> Result<()> {
    let chain =
        lines(LONG, |n, next| format!("%i{next} = add i64 %i{n}, 3\n%p{next} = getelementptr i8, ptr %p{n}, i64 1"));
    let text = format!(
        "define void @f(i64 %i0) {{
           %p0 = alloca [16 x i8]
           {chain}
           %last = getelementptr i8, ptr %p{LONG}, i64 %i{LONG}
           store i8 0, ptr %last
           ret void
         }}"
    );
    assert_eq!(classes(&text)?, [Class::Unsafe]);
    Ok(())
}

#[test]
fn a_function_of_very_many_blocks() -> Result<()> {
    let count = LONG / 3;
    let diamonds = lines(count, |n, next| {
        format!(
            "br i1 %c, label %side{n}, label %join{next}
             side{n}: %q{n} = getelementptr i8, ptr %p{n}, i64 64
             store i8 0, ptr %q{n}
             br label %join{next}
             join{next}: %p{next} = phi ptr [%p{n}, %join{n}], [%q{n}, %side{n}]"
        )
    });
    let text = format!("define void @f(i1 %c) {{\njoin0: %p0 = alloca [256 x i8]\n{diamonds} ret void }}");
    assert_eq!(classes(&text)?, [Class::Unsafe]);
    Ok(())
}

#[test]
fn deeply_nested_loops() -> Result<()> {
    const DEPTH: usize = 500;
    let heads = lines(DEPTH, |n, next| {
        format!(
            "head{next}: %i{next} = phi i64 [%i{n}, %head{n}], [%j{next}, %latch{next}]\nbr label %head{}",
            next + 1
        )
    });
    let latches = lines(DEPTH, |n, next| {
        format!("latch{next}: %j{next} = add i64 %i{next}, 64\nbr i1 %c, label %head{next}, label %latch{n}")
    });
    let text = format!(
        "define void @f(i1 %c) {{
         head0: %buffer = alloca [16 x i8]
           %i0 = add i64 0, 0
           br label %head1
         {heads}
         head{}: %p = getelementptr i8, ptr %buffer, i64 %i{DEPTH}
           store i8 0, ptr %p
           br label %latch{DEPTH}
         {latches}
         latch0: ret void
         }}",
        DEPTH + 1
    );
    assert_eq!(classes(&text)?, [Class::Unsafe]);
    Ok(())
}

#[test]
fn very_many_allocas_that_point_to_each_other() -> Result<()> {
    const COUNT: usize = 3000;
    let allocas = lines(COUNT + 1, |n, _| format!("%a{n} = alloca ptr"));
    let stores = lines(COUNT, |n, next| format!("store ptr %a{n}, ptr %a{next}"));
    let text = format!("define void @f() {{\n{allocas}{stores}call void @outside(ptr %a{COUNT})\nret void }}");
    assert_eq!(classes(&text)?, [Class::Unsafe; COUNT + 1]);
    Ok(())
}

#[test]
fn nesting_just_within_the_limits() -> Result<()> {
    let types = lines(1000, |n, next| format!("%t{next} = type {{ %t{n} }}"));
    let constant = format!("{}ptrtoint (ptr @global to i64){}", "sub (i64 1, i64 ".repeat(1000), ")".repeat(1000));
    let nodes = lines(19_000, |n, next| format!("!{n} = !{{!{next}}}"));
    let text = format!(
        "%t0 = type {{ ptr }}
         {types}
         define void @f() {{
           %slot = alloca %t1000
           %whole = load %t1000, ptr @global
           store %t1000 %whole, ptr %slot
           %far = getelementptr i8, ptr %slot, i64 {constant}
           store i8 0, ptr %far, !chain !0
           ret void
         }}
         {nodes}!19000 = !{{}}"
    );
    assert_eq!(classes(&text)?, [Class::Unsafe]);
    Ok(())
}
