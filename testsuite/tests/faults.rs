//! The reports of tag faults, and what `colorstack-run` does around a program to explain them.

use anyhow::Result;
use colorstack_testsuite::{Finished, Run, Scratch, search_path};
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

const SIGSEGV: i32 = 11;
const SOURCE: &str = include_str!("../runtime/faults.c");

struct Folder(Scratch);

impl Folder {
    /// Has `faults.c`, and the program `faults`.
    fn with_faults(flags: &str) -> Result<Self> {
        let folder = Self(Scratch::new()?);
        folder.0.write("faults.c", SOURCE)?;
        folder
            .shell(&format!("colorstack-cc {flags} -c faults.c && colorstack-cc {flags} faults.o -o faults"))?
            .success()?;
        Ok(folder)
    }

    fn shell(&self, script: &str) -> Result<Finished> {
        let mut shell = Command::new("bash");
        shell.args(["-ec", &format!("ulimit -c 0\n{script}")]).current_dir(self.0.dir());
        shell.env("PATH", search_path()).env("LONG_NAME", "a".repeat(40)).env_remove("COLORSTACK_FLAGS").finish()
    }

    /// The report, which must have each of `wanted`, in that order, and none of `unwanted`.
    fn expect(&self, arguments: &str, wanted: &[&str], unwanted: &[&str]) -> Result<String> {
        let finished = self.shell(&format!("exec colorstack-run {arguments}"))?;
        let report = finished.stderr;
        assert_eq!(finished.status.signal(), Some(SIGSEGV), "{arguments}: {report}");
        assert_eq!(report.matches("colorstack: tag fault at 0x").count(), 1, "{arguments}: {report}");
        let rest = wanted.iter().try_fold(report.as_str(), |rest, part| Some(rest.split_once(part)?.1));
        assert!(rest.is_some(), "{arguments}: expected {wanted:?} in\n{report}");
        assert!(
            !unwanted.iter().any(|part| report.contains(part)),
            "{arguments}: unexpected {unwanted:?} in\n{report}"
        );
        Ok(report)
    }
}

/// The line whose comment is `word`.
fn line(word: &str) -> String {
    let index = SOURCE.lines().position(|line| line.contains(&format!("/* {word} */"))).expect("it is marked");
    format!("faults.c:{}", index + 1)
}

#[test]
fn a_report_gives_lines_and_the_variable_and_no_other() -> Result<()> {
    for level in ["-O0", "-O2"] {
        let folder = Folder::with_faults(&format!("-g {level}"))?;
        let expect =
            |way: &str, wanted: &[&str], unwanted: &[&str]| folder.expect(&format!("./faults {way}"), wanted, unwanted);
        let declared =
            format!("0 bytes past the end of `second` (16 bytes), declared in `neighbours` at {}", line("neighbours"));
        let calls = [("#0 store", "store"), ("#1 neighbours", "caller"), ("#2 main", "main")];
        let [store, caller, main] = calls.map(|(frame, word)| format!("{frame} {}:", line(word)));
        expect("neighbours 16", &["WRITE", &declared, &store, &caller, &main], &["`first`", "`third`", "#3"])?;
        expect("neighbours -1", &["1 byte before the start of `second`"], &["`first`", "`third`"])?;
        expect("neighbours 20", &["4 bytes past the end of `second`", "also 12 bytes before"], &[])?;
        expect("scopes 0", &["READ", "2 bytes past the end of `late`"], &["early"])?;
        expect("scopes 1", &["12 bytes past the end of `early`"], &["late"])?;
        expect("inlined", &["`nested` (32 bytes)", &line("inlined"), "(inlined)", &line("outer"), "#2 main"], &[])?;
        expect("library", &["WRITE", "`name`", "#0", "libc.so", "#1 library", &line("library")], &[])?;
        expect("variable", &["may be `growing`"], &[])?;
        expect("nameless", &["#1 nameless"], &["bystander"])?;
        expect("dangling", &["has returned", "#0 dangling"], &["bystander"])?;
        expect("threads", &["`raced`", "#0 race"], &[])?;
        let child = folder.shell("colorstack-run ./faults child")?.success()?;
        assert!(child.stderr.contains("`nested`"), "{child:?}");
    }
    Ok(())
}

#[test]
fn other_kinds_of_build_are_explained_too() -> Result<()> {
    let kinds = [
        "-static -gdwarf-4 -gz",
        "-static-pie -mbranch-protection=standard",
        "-no-pie -gsplit-dwarf",
        "-fno-asynchronous-unwind-tables -fno-unwind-tables",
        "-fomit-frame-pointer",
    ];
    for flags in kinds {
        let wanted = ["`second`", "#0 store", &line("store"), "#1 neighbours", &line("caller"), "#2 main"];
        Folder::with_faults(&format!("-g -O2 {flags}"))?.expect("./faults neighbours 16", &wanted, &[])?;
    }
    let folder = Folder::with_faults("-g -O2 -fPIC -shared -Dmain=enter")?;
    folder
        .0
        .write("host.c", "int enter(int, char **); int main(int n, char **words) { return enter(n, words) + 1; }")?;
    folder.shell("clang-19 --target=aarch64-linux-gnu -fuse-ld=lld host.c ./faults -o host")?.success()?;
    folder
        .expect("./host neighbours 16", &["`second`", &line("store"), "(./faults+0x", "main (./host+0x"], &[])
        .map(drop)
}

#[test]
fn the_runtime_tells_reads_from_writes_and_survives_corrupt_frames() -> Result<()> {
    let folder = Folder::with_faults("-O1")?;
    for (kind, names) in [("READ", "ldrsw ldp ldapr ldaxp"), ("WRITE", "str stp stlr st1 ldaddal casa")] {
        for name in names.split(' ') {
            let wanted = [&format!("\n    {kind} at 0x"), "\n    at ./faults+0x", "\n    by /lib/libc.so.6+0x"];
            folder.expect(&format!("--raw ./faults instruction {name}"), &wanted, &[])?;
        }
    }
    for (how, calls) in [(0, 0..1), (1, 1..3), (2, 62..63)] {
        let report = folder.expect(&format!("--raw ./faults corrupt {how}"), &["\n    lr "], &[])?;
        assert!(calls.contains(&report.matches("\n    by ").count()), "{report}");
    }
    folder
        .expect("./faults neighbours 16", &["#0 store (./faults+0x", "#1 neighbours", "#2 main"], &["It is"])
        .map(drop)
}

#[test]
fn a_saved_log_is_explained_but_not_by_another_build() -> Result<()> {
    let folder = Folder::with_faults("-g -O2")?;
    let (raw, live) =
        (folder.expect("--raw ./faults inlined", &[], &[])?, folder.expect("./faults inlined", &[], &[])?);
    let explain = |arguments: &str| -> Result<String> {
        Ok(folder.shell(&format!("colorstack-run --symbolize {arguments}"))?.success()?.text())
    };
    let logged = |text: &str| -> String {
        text.lines().filter(|line| !line.contains(" at 0x")).map(|line| format!("May 1 at noon: {line}\n")).collect()
    };
    folder.0.write("log", raw.lines().map(|line| format!("May 1 at noon: {line}\n")).collect::<String>())?;
    let without_addresses =
        |text: String| text.lines().filter(|it| !it.contains(" at 0x")).map(|it| format!("{it}\n")).collect::<String>();
    assert_eq!(without_addresses(explain("log")?), logged(&live));

    folder.shell("mkdir kept && mv faults kept && colorstack-cc -g -O0 faults.c -o faults")?.success()?;
    let stale = explain("- <log")?;
    assert!(stale.contains("not the build that faulted") && !stale.contains("faults.c"), "{stale}");
    assert!(explain("log kept/faults")?.contains("`nested`"));

    for end in (0..raw.len()).step_by(97) {
        folder.0.write("cut", [&raw.as_bytes()[..end], b"\xff\n"].concat())?;
        assert!(explain("cut kept/faults")?.ends_with("\u{fffd}\n"));
    }
    let missing = folder.shell("colorstack-run --symbolize absent")?;
    assert!(missing.status.code() == Some(2) && missing.stderr.contains("cannot read absent"), "{missing:?}");
    Ok(())
}

const OBSERVER: &str = r#"
#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
int main(void) {
    struct stat out, errors;
    fstat(1, &out), fstat(2, &errors);
    printf("%d %d %d\n", getpid(), out.st_ino == errors.st_ino, wait(NULL));
    fflush(stdout);
    if (fork()) return 0;
    close(1), close(2), close(3);
    for (int i = 0; i < 6000 && access("finished", F_OK); i++) usleep(10000);
}"#;

#[test]
fn the_program_has_the_runners_place_and_nothing_waits_for_its_children() -> Result<()> {
    let folder = Folder(Scratch::new()?);
    folder.0.write("observer.c", OBSERVER)?;
    let script = r#"colorstack-cc -g observer.c
        SECONDS=0
        seen=$(echo -n "$BASHPID "; exec colorstack-run ./a.out 2>&1 3>&1)
        touch finished && sleep 0.1
        echo "$seen $((SECONDS < 30))""#;
    let printed = folder.shell(script)?.success()?.text();
    let words: Vec<_> = printed.split_whitespace().collect();
    assert_eq!(words[1..], [words[0], "1", "-1", "1"]);
    Ok(())
}
