//! Newer modules reach the newer build by themselves.

use crate::shell;
use anyhow::Result;

/// Prints `short`, and then `stopped` if a long argument ends in a tag fault.
const TRY: &str = "colorstack-run ./a.out short
    [[ $(colorstack-run ./a.out twenty-bytes-of-text 2>&1) == *'tag fault'* ]] && echo stopped";

#[test]
fn each_step_takes_bitcode_text_and_pipes() -> Result<()> {
    for (emit, input) in [("-c", "echo.in"), ("-S", "echo.in"), ("-c", "<(cat echo.in)"), ("-S", "/dev/stdin")] {
        let script = format!(
            "clang-22 $TARGET -O2 -g -emit-llvm {emit} echo.c -o echo.in
            colorstack-analyze {input} --report json -o echo.json < <(cat echo.in)
            colorstack-instrument {input} --classification <(cat echo.json) -o tagged.bc < <(cat echo.in)
            colorstack-verify --quiet <(cat tagged.bc)
            llc-22 -filetype=obj -relocation-model=pic tagged.bc && clang-22 $TARGET -fuse-ld=lld tagged.o
            {TRY}"
        );
        assert_eq!(shell(&script)?, "short\nstopped\n", "{emit} {input}");
    }
    Ok(())
}

#[test]
fn older_inputs_and_a_piped_baseline_go_along() -> Result<()> {
    let script = "echo 'int older(int at) { volatile char table[8] = {0}; return table[at & 7]; }' >older.c
        clang-19 $TARGET -g -emit-llvm -c older.c && clang-22 $TARGET -g -emit-llvm -c echo.c
        colorstack-analyze <(cat older.bc) echo.bc --report json -o both.json
        colorstack-analyze older.bc echo.bc --baseline <(cat both.json) >/dev/null
        grep -ow -e table -e older -e main both.json | sort -u";
    assert_eq!(shell(script)?, "main\nolder\ntable\n");
    Ok(())
}

#[test]
fn the_compilers_use_clang_22_when_asked() -> Result<()> {
    let script = "for compiler in colorstack-cc colorstack-c++; do
            $compiler --colorstack-llvm=22 -dumpversion | cut -d. -f1
            COLORSTACK_FLAGS=--colorstack-llvm=22 $compiler -dumpversion | cut -d. -f1
            $compiler -dumpversion | cut -d. -f1
        done";
    assert_eq!(shell(script)?, "22\n22\n19\n".repeat(2));
    Ok(())
}

#[test]
fn a_link_follows_its_objects() -> Result<()> {
    for compile in [
        "colorstack-cc --colorstack-llvm=22 -O2 -c echo.c",
        "colorstack-cc --colorstack-llvm=22 -c echo.c && llvm-ar-22 rc libecho.a echo.o && mv libecho.a echo.o",
        "clang-22 $TARGET -flto -O2 -c echo.c",
    ] {
        assert_eq!(shell(&format!("{compile}\ncolorstack-cc --colorstack-verify echo.o\n{TRY}"))?, "short\nstopped\n");
    }
    Ok(())
}

#[test]
fn installed_commands_find_the_build_and_others_name_the_remedy() -> Result<()> {
    let script = "built=$(dirname \"$(command -v colorstack-cc)\")
        mkdir bin libexec && cp \"$built\"/colorstack-{analyze,instrument,cc,ld} bin
        clang-22 $TARGET -O2 -emit-llvm -c echo.c
        for command in 'analyze echo.bc --quiet' 'cc --colorstack-llvm=22 echo.c' 'cc echo.bc'; do
            bin/colorstack-$command 2>error || grep -c -e './setup --llvm 22' error
        done
        cp -rL \"$built\"/colorstack-*-llvm-22 libexec
        bin/colorstack-cc echo.bc";
    assert_eq!(shell(&format!("{script}\n{TRY}"))?, "1\n1\n1\nshort\nstopped\n");
    Ok(())
}

/// The two releases may number a file's instructions differently.
#[test]
fn a_classification_holds_only_for_the_build_that_made_it() -> Result<()> {
    let script = "clang-19 $TARGET -emit-llvm -c echo.c
        \"$(dirname \"$(command -v colorstack-cc)\")\"/colorstack-*-llvm-22/colorstack-analyze echo.bc --report json -o echo.json
        colorstack-instrument echo.bc --classification echo.json -o tagged.bc 2>&1 || true";
    assert!(shell(script)?.contains("made for another module"));
    Ok(())
}

#[test]
fn a_piped_response_file_goes_along() -> Result<()> {
    let script = "colorstack-cc --colorstack-llvm=22 @<(echo -O2 echo.c)";
    assert_eq!(shell(&format!("{script}\n{TRY}"))?, "short\nstopped\n");
    Ok(())
}

#[test]
fn newer_text_is_read_whichever_clang_it_names() -> Result<()> {
    let script = "clang-19 $TARGET -O2 -emit-llvm -c echo.c && llvm-dis-22 echo.bc
        colorstack-analyze echo.ll --report json | grep -c out-of-bounds";
    assert_eq!(shell(script)?, "1\n");
    Ok(())
}
