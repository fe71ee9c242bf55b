//! The cache of generated code, and what a link shows while it works.

use crate::Project;
use anyhow::Result;
use std::fs;
use std::path::PathBuf;

/// Gives the project an empty cache.
const OWN_CACHE: &str = "export XDG_CACHE_HOME=$PWD/cache";

fn entries(project: &Project) -> Result<Vec<PathBuf>> {
    fs::read_dir(project.scratch.path("cache/colorstack"))?.map(|entry| Ok(entry?.path())).collect()
}

#[test]
fn only_what_has_changed_is_generated_again() -> Result<()> {
    let typed = "struct { long a[9]; } one; const char *text(void) { return one.a[0] ? \"one\" : \"two\"; }";
    let project = Project::new(&[("first.c", "int first;"), ("last.c", typed)])?;
    let added_by = |script: &str| -> Result<usize> {
        let before = entries(&project).unwrap_or_default().len();
        project.run(&format!("{OWN_CACHE}; {script}; colorstack-cc first.o main.o echo.o last.o"))?;
        Ok(entries(&project)?.len() - before)
    };
    assert_eq!(added_by("colorstack-cc -O2 -g -c *.c")?, 5, "four files and the runtime");
    assert_eq!(added_by("mv a.out cold")?, 0);
    project.run("cmp a.out cold")?;
    let more = "struct { char a[3]; } two; const char *more(void) { return two.a[0] ? \"a\" : \"b\"; }";
    assert_eq!(added_by(&format!("echo '{more}' >>first.c; colorstack-cc -O2 -g -c first.c"))?, 1);
    assert_eq!(added_by("colorstack-cc -O2 -g -fdata-sections -c last.c")?, 1);
    project.assert_protected("./a.out")
}

#[test]
fn a_file_is_generated_again_when_another_changes_its_verdicts() -> Result<()> {
    let caller =
        "void fill(char *, int); int main(int count, char **words) { char line[16]; fill(line, count); return *line; }";
    let project = Project::new(&[("caller.c", caller)])?;
    let run_with = |body: &str| {
        project.attempt(&format!(
            "{OWN_CACHE}; echo 'void fill(char *to, int count) {{ {body} }}' >fill.c
             colorstack-cc -O2 caller.c fill.c && exec colorstack-run ./a.out"
        ))
    };
    run_with("*to = 0;")?.success()?;
    assert!(run_with("to[16 * count] = 0;")?.stderr.contains("tag fault"));
    run_with("*to = 0;")?.success().map(drop)
}

#[test]
fn a_damaged_shared_or_absent_cache_gives_the_same_program() -> Result<()> {
    let project = Project::new(&[])?;
    project.run(&format!(
        "{OWN_CACHE}; colorstack-cc -O2 -c main.c echo.c
         for name in a b c; do colorstack-cc main.o echo.o -o $name & done; wait; cmp a b; cmp a c"
    ))?;
    let entries = entries(&project)?;
    let [cut, swapped, changed] = &entries[..] else { panic!("{entries:?}") };
    let mut bytes = fs::read(changed)?;
    fs::write(cut, &fs::read(cut)?[..100])?;
    fs::write(swapped, &bytes)?;
    bytes[150] ^= 1;
    fs::write(changed, bytes)?;
    project.run(&format!("{OWN_CACHE}; colorstack-cc main.o echo.o -o b; cmp a b"))?;
    project.run("XDG_CACHE_HOME=$PWD/main.c colorstack-cc main.o echo.o -o b; cmp a b")?;
    project.run(
        "XDG_CACHE_HOME=$PWD/off colorstack-cc --colorstack-cache-size=0 main.o echo.o -o b; cmp a b; ! test -e off",
    )?;
    Ok(())
}

#[test]
fn the_cache_stays_within_its_size() -> Result<()> {
    let project = Project::new(&[("large.c", "char large[700000] = {FIRST};")])?;
    for first in 1..=2 {
        project.run(&format!("{OWN_CACHE}; colorstack-cc --colorstack-cache-size=1 -DFIRST={first} *.c"))?;
    }
    let size: u64 = entries(&project)?.iter().filter_map(|path| Some(path.metadata().ok()?.len())).sum();
    assert!((700_000..1 << 20).contains(&size), "{size}");
    Ok(())
}

#[test]
fn a_terminal_is_shown_progress() -> Result<()> {
    let project = Project::new(&[])?;
    let shown = project.run(&format!("{OWN_CACHE}; script -qec 'colorstack-cc main.c echo.c' /dev/null"))?;
    assert!(shown.contains("analysing") && shown.contains("generating code, 2 of 2"), "{shown:?}");
    assert!(!shown.contains('\n') && shown.ends_with(" \r"), "the line is erased: {shown:?}");
    Ok(())
}

#[test]
fn objects_and_programs_do_not_depend_on_their_folder() -> Result<()> {
    let project = Project::new(&[])?;
    project.run(
        "for folder in one other; do
             mkdir $folder && cp *.c $folder && cd $folder
             export XDG_CACHE_HOME=$PWD
             colorstack-cc -O2 -g -I$PWD -ffile-prefix-map=$PWD=. -c $PWD/echo.c && colorstack-cc main.c $PWD/echo.o
             cd ..
         done
         cmp one/echo.o other/echo.o && cmp one/a.out other/a.out",
    )?;
    Ok(())
}
