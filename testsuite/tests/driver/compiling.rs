//! Command lines, and what they yield short of a program.

use crate::Project;
use anyhow::Result;

#[test]
fn preprocessing_dependencies_and_assembly_are_clangs() -> Result<()> {
    let project = Project::new(&[("a.c", "#include \"a.h\"\nint a = A + __aarch64__;"), ("a.h", "#define A 41")])?;
    assert!(project.run("colorstack-cc -Werror -E a.c")?.contains("int a = 41 + 1;"));
    assert_eq!(project.run("colorstack-cc -MM a.c")?, "a.o: a.c a.h\n");
    assert!(project.run("colorstack-cc -MMD -MF a.dep -MT x -c a.c && cat a.dep")?.starts_with("x: a.c a.h"));
    assert!(project.run("colorstack-cc -S a.c && colorstack-cc -Werror -c a.s && cat a.s")?.contains(".word\t42"));
    assert!(project.run("colorstack-cc -S -emit-llvm a.c -o -")?.contains("i32 42"));
    Ok(())
}

#[test]
fn sources_may_come_from_standard_input_and_response_files() -> Result<()> {
    let project = Project::new(&[("outer", "-O2 @inner\n-o \"a b=[c]\""), ("inner", "--colorstack-report 'e=[1].o'")])?;
    project.run("colorstack-cc -c echo.c -o 'e=[1].o' && colorstack-cc @outer -x c - <main.c")?;
    project.run("test -s 'a b=[c].colorstack.html'")?;
    project.assert_protected("'./a b=[c]'")
}

#[test]
fn a_command_line_may_be_longer_than_the_system_allows() -> Result<()> {
    let project = Project::new(&[("long", &"-Wl,--gc-sections\n".repeat(150_000))])?;
    project.run("colorstack-cc main.c echo.c @long")?;
    project.assert_protected("./a.out")
}

#[test]
fn a_configure_script_gets_true_answers() -> Result<()> {
    let project = Project::new(&[])?;
    let has = |name: &str| {
        let probe = format!("char {name}(); int main(void) {{ return {name}(); }}");
        project.attempt(&format!("echo '{probe}' | colorstack-cc -w -O2 -x c - -o /dev/null"))
    };
    for name in ["memcpy", "setjmp", "pthread_create", "vprintf", "sigaltstack"] {
        has(name)?.success()?;
    }
    let absent = has("no_such_function")?;
    assert!(absent.status.code() == Some(1) && absent.stderr.contains("undefined symbol: no_such_function"));

    let foreign = project.attempt("echo 'void f(void) { __asm__(\"cpuid\"); }' | colorstack-cc -x c -c - -o f.o")?;
    assert!(foreign.stderr.contains("unrecognized instruction"), "{foreign:?}");
    assert!(project.run("colorstack-cc -c echo.c && nm echo.o")?.contains("T echo"));

    assert!(project.run("colorstack-cc -dumpmachine")?.starts_with("aarch64-"));
    assert!(project.run("colorstack-cc --version")?.contains("clang version 19"));
    assert!(project.run("colorstack-cc -v 2>&1")?.contains("Target: aarch64"));
    assert!(project.run("colorstack-cc -Wl,--version")?.contains("LLD"));
    assert!(project.run("$(colorstack-cc -print-prog-name=ld) --version")?.contains("LLD"));
    Ok(())
}

#[test]
fn no_flag_turns_hardening_off() -> Result<()> {
    let project = Project::new(&[])?;
    project.run("colorstack-cc -O2 -fno-lto -c echo.c && colorstack-cc -flto=thin -fuse-ld=bfd main.c echo.o")?;
    project.assert_protected("./a.out")
}

#[test]
fn other_mitigations_compose() -> Result<()> {
    let project = Project::new(&[])?;
    let flags = "-O2 -mbranch-protection=standard -fstack-protector-strong -fstack-clash-protection";
    project.run(&format!("colorstack-cc {flags} -fno-inline --colorstack-verify main.c echo.c"))?;
    project.assert_protected("./a.out")?;
    let code = project.run("llvm-objdump-19 -d --disassemble-symbols=echo a.out")?;
    assert!(code.contains("paciasp") && code.contains("__stack_chk_fail"), "{code}");

    project.run(&format!("colorstack-cc {flags} -D_FORTIFY_SOURCE=2 main.c echo.c"))?;
    assert_eq!(project.run("colorstack-run ./a.out short")?, "short\n");
    assert!(
        project.attempt("colorstack-run ./a.out twenty-bytes-of-text")?.stderr.contains("buffer overflow detected")
    );
    Ok(())
}

#[test]
fn the_link_time_optimisers_level_is_the_users() -> Result<()> {
    let project = Project::new(&[("unread.c", "int unread; int main(void) { unread = 1; }")])?;
    let keeps_unread = |compile: &str, link: &str| {
        let script = format!(
            "colorstack-cc -flto {compile} -c unread.c && colorstack-cc -flto {link} unread.o && llvm-nm-19 a.out"
        );
        project.run(&script).map(|symbols| symbols.contains(" unread\n"))
    };
    assert!(keeps_unread("-g", "")?);
    assert!(!keeps_unread("-O2", "")?);
    assert!(keeps_unread("-O2", "-O0")?);
    Ok(())
}

#[test]
fn options_come_from_the_environment_and_then_the_line() -> Result<()> {
    let project = Project::new(&[])?;
    project.run(
        "export COLORSTACK_FLAGS='--colorstack-depth-limit=3 --colorstack-report=\"my reports\"'
         colorstack-cc --colorstack-depth-limit=5 --colorstack-protect=writes --colorstack-keep-bitcode main.c echo.c",
    )?;
    let classification =
        colorstack_reports::Classification::read(&project.scratch.path("my reports/a.out.colorstack.json"))?;
    assert_eq!(classification.depth_limit, 5);
    assert!(project.run("llvm-dis-19 -o - 'my reports/a.out.colorstack.tagged.bc'")?.contains("!\"writes\""));
    project.assert_protected("./a.out")
}

#[test]
fn bad_usage_is_explained() -> Result<()> {
    let project = Project::new(&[])?;
    for (script, message) in [
        ("colorstack-cc --colorstack-protect=some main.c echo.c", "writes"),
        ("colorstack-cc --colorstack-reprot main.c echo.c", "--colorstack-report"),
        ("colorstack-cc -fsanitize=undefined,address main.c echo.c", "-fsanitize=address"),
        ("COLORSTACK_LLVM=/absent colorstack-cc main.c echo.c", "install clang-19"),
        ("echo @cycle >cycle && colorstack-cc @cycle", "includes itself"),
        ("colorstack-run ./absent", "./absent"),
        ("colorstack-run /bin/sh", "not an AArch64 program"),
    ] {
        let refused = project.attempt(script)?;
        assert!(refused.status.code() == Some(2) && refused.stderr.contains(message), "{refused:?}");
    }
    let failed = project.attempt("colorstack-cc --colorstack-models=absent.models main.c echo.c")?;
    assert!(!failed.status.success() && failed.stderr.contains("absent.models"), "{failed:?}");
    assert!(!project.scratch.path("a.out").exists());
    Ok(())
}

#[test]
fn objects_without_native_code_are_hardened() -> Result<()> {
    let project = Project::new(&[("shape.cpp", "struct S { virtual int f(); }; int g(S *s) { return s->f(); }")])?;
    project.run("colorstack-cc -O2 -flto -fno-fat-lto-objects -c main.c echo.c && colorstack-cc main.o echo.o")?;
    project.assert_protected("./a.out")?;
    project.run("colorstack-c++ -O2 -fsanitize=cfi -fno-sanitize-ignorelist -fvisibility=hidden -c shape.cpp")?;
    assert_eq!(project.run("head -c 2 -q main.o shape.o")?, "BCBC");
    Ok(())
}
