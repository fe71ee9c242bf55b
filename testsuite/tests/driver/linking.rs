//! Every kind of input and output of a link.

use crate::Project;
use anyhow::Result;
use colorstack_reports::Classification;

const LOADER: &str = r#"
#include <dlfcn.h>
#include <stdio.h>
int main(int argc, char **argv) {
    void *library = dlopen("./libecho.so", RTLD_NOW);
    if (!library) return puts(dlerror()), 1;
    ((void (*)(const char *))dlsym(library, "echo"))(argv[1]);
    return dlclose(library);
}"#;

#[test]
fn every_kind_of_executable_is_protected() -> Result<()> {
    let project = Project::new(&[])?;
    for kind in ["-pie", "-fno-pic -no-pie", "-static", "-static-pie", "-rdynamic -s -Wl,--gc-sections,--icf=all"] {
        project.run(&format!("colorstack-cc -O2 {kind} main.c echo.c"))?;
        project.assert_protected("./a.out")?;
    }
    Ok(())
}

#[test]
fn a_shared_library_is_protected_in_any_program() -> Result<()> {
    let project = Project::new(&[("loader.c", LOADER), ("exports", "V1 { global: echo; absent; local: *; };")])?;
    project.run("colorstack-cc -O2 -fPIC -shared echo.c -Wl,--version-script=exports,--no-undefined -o libecho.so")?;
    for compiler in ["colorstack-cc", "$PLAIN"] {
        project.run(&format!(
            "{compiler} main.c -L. -lecho -Wl,-rpath,'$ORIGIN' -o linked; {compiler} loader.c -o loader"
        ))?;
        project.assert_protected("./linked")?;
        project.assert_protected("./loader")?;
    }
    Ok(())
}

#[test]
fn archives_of_every_kind_are_searched() -> Result<()> {
    let project = Project::new(&[("unused.c", "void absent(void); void unused(void) { absent(); }")])?;
    project.run(
        "colorstack-cc -O2 -c main.c echo.c unused.c
         ar cq libplain.a unused.o echo.o main.o && ranlib libplain.a
         mkdir thin && ar rcT thin/libthin.a echo.o unused.o
         ar rcS libwhole.a echo.o
         echo 'GROUP(libwhole.a)' >libscript.so",
    )?;
    for inputs in [
        "-L. -lplain",
        "main.o thin/libthin.a",
        "main.o -Wl,--whole-archive libwhole.a -Wl,--no-whole-archive",
        "main.o -L. -lscript -l:libplain.a",
        "main.o -Wl,--start-lib echo.o unused.o -Wl,--end-lib",
    ] {
        project.run(&format!("colorstack-cc {inputs}"))?;
        project.assert_protected("./a.out")?;
    }
    Ok(())
}

#[test]
fn native_code_is_linked_and_named() -> Result<()> {
    let project = Project::new(&[
        ("start.c", "void jump(const char *); int main(int argc, char **argv) { jump(argv[1]); }"),
        ("jump.S", ".globl jump\njump: b prebuilt"),
        ("prebuilt.c", "void echo(const char *); void prebuilt(const char *text) { echo(text); }"),
    ])?;
    project.run("$PLAIN -c prebuilt.c && colorstack-cc -O2 -c echo.c jump.S && ar rc libmixed.a echo.o prebuilt.o")?;
    let linked = project.attempt("colorstack-cc --colorstack-report start.c jump.o libmixed.a")?.success()?;
    assert!(linked.stderr.contains("the code in libmixed.a(prebuilt.o) is not hardened"), "{linked:?}");
    project.assert_protected("./a.out")?;

    let unanalysed = Classification::read(&project.scratch.path("a.out.colorstack.json"))?.unanalysed;
    assert_eq!(unanalysed[..2], ["jump.o", "libmixed.a(prebuilt.o)"]);
    assert!(unanalysed.iter().any(|name| name.ends_with("/libc.so.6")), "{unanalysed:?}");
    assert!(!unanalysed.iter().any(|name| name.contains("echo") || name.contains("start")), "{unanalysed:?}");
    assert!(project.run("cat a.out.colorstack.html")?.contains("prebuilt.o"));
    Ok(())
}

#[test]
fn an_unhardened_program_is_never_silent() -> Result<()> {
    let project = Project::new(&[])?;
    project.run("$PLAIN -c main.c echo.c && colorstack-cc -S echo.c")?;
    assert!(project.attempt("colorstack-cc -w main.o echo.o")?.success()?.stderr.contains("a.out is not hardened"));
    assert!(project.attempt("colorstack-cc main.c echo.s")?.success()?.stderr.contains("is not hardened"));
    project.run("colorstack-cc --colorstack-allow-unhardened main.o echo.c")?;
    project.assert_protected("./a.out")
}

#[test]
fn bitcode_of_plain_clang_is_hardened_too() -> Result<()> {
    let project = Project::new(&[])?;
    project.run(
        "$PLAIN -O2 -flto=thin -c main.c echo.c && llvm-ar-19 rc libecho.a echo.o && colorstack-cc main.o libecho.a",
    )?;
    project.assert_protected("./a.out")?;
    project.run("colorstack-cc -O2 -c main.c && colorstack-cc main.o libecho.a")?;
    project.assert_protected("./a.out")?;
    project.run("$PLAIN -S -emit-llvm main.c && $PLAIN -c -emit-llvm echo.c && colorstack-cc main.ll echo.bc")?;
    project.assert_protected("./a.out")
}

#[test]
fn a_partial_link_stays_protected() -> Result<()> {
    let project = Project::new(&[("data.s", ".data\n.byte 1")])?;
    for inputs in ["echo.c", "echo.c data.s"] {
        project.run(&format!("colorstack-cc -O2 -r {inputs} -o part.o && colorstack-cc -O2 main.c part.o"))?;
        project.assert_protected("./a.out")?;
    }
    Ok(())
}

#[test]
fn a_member_that_only_dead_code_extracts_is_still_constructed() -> Result<()> {
    let project = Project::new(&[
        ("user.c", "void plugin(void); void dead(void) { plugin(); } int main(void) {}"),
        (
            "plugin.c",
            "int puts(const char *); void plugin(void) {} __attribute__((constructor)) void f(void) { puts(\"up\"); }",
        ),
    ])?;
    project.run(
        "$PLAIN -c plugin.c && ar rc p.a plugin.o && colorstack-cc --colorstack-allow-unhardened -O2 user.c p.a",
    )?;
    assert_eq!(project.run("colorstack-run ./a.out")?, "up\n");
    Ok(())
}

#[test]
fn weak_and_wrapped_symbols_resolve_as_in_a_plain_link() -> Result<()> {
    let project = Project::new(&[
        ("weak.c", "__attribute__((weak)) void echo(const char *text) {}"),
        ("wrap.c", "void __real_echo(const char *); void __wrap_echo(const char *text) { __real_echo(text + 1); }"),
    ])?;
    project.run("colorstack-cc -O2 main.c weak.c echo.c wrap.c -Wl,--wrap=echo")?;
    assert_eq!(project.run("colorstack-run ./a.out word")?, "ord\n");
    Ok(())
}

#[test]
fn link_errors_are_the_linkers() -> Result<()> {
    let project = Project::new(&[("twice.cpp", "void twice(int) {}")])?;
    let failed = project.attempt("colorstack-c++ -shared twice.cpp twice.cpp")?;
    assert_eq!(failed.stderr.matches("duplicate symbol: twice(int)").count(), 1, "{failed:?}");
    assert!(failed.status.code() == Some(1) && !project.scratch.path("a.out").exists());
    Ok(())
}

#[test]
fn partitions_lose_no_code() -> Result<()> {
    let project = Project::new(&[])?;
    project.run("colorstack-cc -O2 -flto -fno-inline -Wl,--lto-partitions=4 main.c echo.c")?;
    project.assert_protected("./a.out")
}

#[test]
fn what_cannot_work_is_refused_with_its_cause() -> Result<()> {
    let project = Project::new(&[("bare.c", "void _start(void) { for (;;); }")])?;
    for (arguments, cause) in [
        ("-nostdlib -static bare.c", "needs the C library"),
        ("-nostartfiles bare.c", "-nostartfiles"),
        ("-nostdlib -shared -fPIC echo.c", "-nostdlib"),
        ("-flto -nostdlib -static bare.c", "-nostdlib"),
        ("-Wl,--execute-only main.c echo.c", "--execute-only cannot work"),
        ("-Wl,--remap-inputs=a.o=b.o main.c echo.c", "--remap-inputs cannot work"),
        ("--target=aarch64-linux-android34 -c echo.c -o a.out", "glibc"),
        ("-target aarch64-linux-android -c echo.c -o a.out", "aarch64-linux-android cannot work"),
    ] {
        let refused = project.attempt(&format!("colorstack-cc {arguments}"))?;
        assert!(!refused.status.success() && refused.stderr.contains(cause), "{refused:?}");
        assert!(!project.scratch.path("a.out").exists());
    }
    // libtool names the C library itself.
    project
        .run("colorstack-cc -nostdlib -shared -fPIC echo.c -lc -lgcc_s -Wl,--execute-only,--no-execute-only")
        .map(drop)
}

#[test]
fn an_object_that_was_changed_is_linked_as_it_is() -> Result<()> {
    let shout = "void shout(char *); int main(int count, char **words) { shout(words[1]); }";
    let project =
        Project::new(&[("shout.c", shout), ("private.c", "static __attribute__((constructor)) void f(void) {}")])?;
    project.run(
        "colorstack-cc -c echo.c shout.c && $PLAIN -c main.c private.c
         llvm-objcopy-19 --redefine-sym echo=shout echo.o defines.o
         llvm-objcopy-19 --redefine-sym shout=echo shout.o refers.o
         llvm-strip-19 --strip-debug main.o -o stripped.o
         ld.lld-19 -r private.o echo.o -o joined.o",
    )?;
    for (changed, other) in
        [("defines.o", "shout.o"), ("refers.o", "echo.o"), ("stripped.o", "echo.o"), ("joined.o", "main.c")]
    {
        let linked = project.attempt(&format!("colorstack-cc {changed} {other}"))?.success()?;
        assert!(linked.stderr.contains(&format!("the code in {changed} is not hardened")), "{linked:?}");
        assert_eq!(project.run("colorstack-run ./a.out word")?, "word\n");
    }
    Ok(())
}

#[test]
fn calls_that_the_code_generator_adds_or_drops_are_no_change() -> Result<()> {
    let source = "int memcmp(const void *, const void *, unsigned long);
        float f(float *n, __int128 wide) { return memcmp(n, n + 4, 4) + __builtin_floorf(__builtin_powf(n[0], n[1])) + wide; }";
    let project = Project::new(&[("lowered.c", source)])?;
    project.run("colorstack-cc -O2 -fno-math-errno main.c echo.c lowered.c -lm").map(drop)
}

#[test]
fn a_damaged_record_is_named() -> Result<()> {
    let project = Project::new(&[])?;
    project.run("colorstack-cc -c echo.c && llvm-objcopy-19 --dump-section .colorstack=record echo.o")?;
    for damage in [
        "head -c 99 record",
        "sed s/colorstack.1/colorstack.2/ record",
        "head -c 200 record; tail -c +201 record | tr a-z A-Z",
    ] {
        project
            .run(&format!("({damage}) >damaged; llvm-objcopy-19 --update-section .colorstack=damaged echo.o bad.o"))?;
        let refused = project.attempt("colorstack-cc main.c bad.o")?;
        assert!(refused.stderr.contains("bad.o") && refused.stderr.contains("compile it again"), "{refused:?}");
        assert!(!project.scratch.path("a.out").exists());
    }
    Ok(())
}

#[test]
fn objects_of_earlier_releases_are_hardened_beside_new_ones() -> Result<()> {
    let project = Project::new(&[])?;
    // The flags with which 0.1.0 ran clang.
    let old = "$PLAIN -flto=full -ffat-lto-objects -Xclang -record-command-line -Xclang 'colorstack-cc -O0' -c";
    for (earlier, later) in [("echo", "main"), ("main", "echo")] {
        project.run(&format!("{old} {earlier}.c && colorstack-cc --colorstack-verify {earlier}.o {later}.c"))?;
        project.assert_protected("./a.out")?;
    }
    Ok(())
}

#[test]
fn the_final_links_messages_name_the_users_files() -> Result<()> {
    let project = Project::new(&[("unused.c", "void unused(void) {}")])?;
    let flags = "-ffunction-sections -Wl,--gc-sections,--print-gc-sections,--trace";
    let told =
        project.run(&format!("colorstack-cc {flags} -c -Qunused-arguments *.c && colorstack-cc {flags} ./*.o"))?;
    assert!(told.contains("\n./echo.o\n") && told.contains("section ./unused.o:(.text.unused)"), "{told}");
    Ok(())
}
