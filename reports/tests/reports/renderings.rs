use crate::{allocation, function, location, program};
use colorstack_reports::Class::{Safe, Unsafe};
use colorstack_reports::report::{Report, percent};
use colorstack_reports::sources::Search;
use colorstack_reports::terminal::NoMatch;
use colorstack_reports::{Classification, html, sarif, terminal};
use serde_json::Value;
use std::path::Path;

fn with_report<T>(classification: &Classification, render: impl Fn(&Report) -> T) -> T {
    render(&Report::new(classification, "prog", &Search::default()))
}

fn sarif_results(classification: &Classification) -> Vec<Value> {
    let log = with_report(classification, |report| sarif::render(report, Path::new("/project"), Path::new("p.bc")));
    serde_json::from_str::<Value>(&log).unwrap()["runs"][0]["results"].as_array().unwrap().clone()
}

#[test]
fn root_causes_are_ranked_by_allocations_and_then_bytes() {
    let lines_and_sizes = [(10, 900), (20, 1), (30, 2), (20, 1), (30, 2)];
    let mut allocations: Vec<_> = lines_and_sizes.map(|(line, size)| allocation("v", size, Unsafe, line)).into();
    allocations.push(allocation("safe", 8, Safe, 10));
    // The user can do nothing about a line in a system header.
    allocations[0].reasons[0].steps[1].locations.insert(0, location("/usr/include/string.h", 5, 1));
    let causes = with_report(&program(vec![function("f", allocations)]), |report| {
        report
            .root_causes()
            .iter()
            .map(|c| format!("{} {} {}", c.site(), c.tally.count, c.tally.bytes))
            .collect::<Vec<_>>()
    });
    assert_eq!(causes, ["a.c:30 2 4", "a.c:20 2 2", "a.c:10 1 900"]);
}

#[test]
fn a_share_is_never_rounded_up_to_all() {
    assert_eq!([percent(9999, 10000), percent(u64::MAX, u64::MAX), percent(0, 0)], ["99.9%", "100.0%", "0.0%"]);
}

#[test]
fn empty_and_enormous_programs_render() {
    let enormous = program(vec![function("f", vec![allocation("v", u64::MAX, Unsafe, 2); 2])]);
    for (classification, headline) in [(program(vec![]), "no stack allocations"), (enormous, "0 of 2")] {
        assert!(with_report(&classification, |report| terminal::summary(report, false)).contains(headline));
        assert!(with_report(&classification, |report| html::render(report, None, "")).ends_with("</html>"));
    }
}

#[test]
fn names_stay_text_in_every_format() {
    let name = "</script><img src=x>\u{1B}[2J{0}[a](b)";
    let mut classification = program(vec![function(name, vec![allocation(name, 8, Unsafe, 2)])]);
    classification.unanalysed = vec![name.into()];

    let page = with_report(&classification, |report| html::render(report, None, name));
    assert!(!page.contains("<img") && page.matches("</script>").count() == 2);
    let text =
        with_report(&classification, |r| terminal::summary(r, false) + &terminal::explain(r, name, false).unwrap());
    assert!(!text.contains('\u{1B}') && text.contains("<U+001B>[2J"), "{text}");
    let message = sarif_results(&classification)[0]["message"]["text"].clone();
    assert!(message.as_str().unwrap().contains(r"{{0}}\[a\](b)"), "{message}");
}

#[test]
fn explain_takes_any_spelling_of_a_cpp_function() {
    let symbol = "_ZN4json5parseIcEEvPT_";
    let classification =
        program(vec![function(symbol, vec![allocation("a", 8, Safe, 2), allocation("b", 8, Unsafe, 2)])]);
    let verdicts = |query: &str| {
        with_report(&classification, |report| terminal::explain(report, query, false))
            .map(|text| text.matches("  reason: ").count())
    };
    for name in [symbol, "void json::parse<char>(char*)", "json::parse<char>", "json::parse", "parse"] {
        assert_eq!((verdicts(name), verdicts(&format!("{name}:b"))), (Ok(2), Ok(1)), "{name}");
    }
    assert!(matches!(verdicts("pars"), Err(NoMatch::Function { similar, .. }) if similar == ["json::parse<char>"]));
    assert!(verdicts("parse:c").unwrap_err().to_string().ends_with("it has `a`, `b`"));
}

#[test]
fn fingerprints_are_distinct_and_outlast_edits() {
    let fingerprints = |classification: &Classification| -> Vec<_> {
        sarif_results(classification).iter().map(|result| result["partialFingerprints"].clone()).collect()
    };
    let before = fingerprints(&program(vec![function("f.1", vec![allocation("v", 8, Unsafe, 2); 2])]));
    assert_ne!(before[0], before[1]);

    let mut edited = vec![allocation("new", 4, Safe, 3), allocation("v", 8, Safe, 5), allocation("v", 16, Unsafe, 9)];
    edited[2].line = Some(7);
    assert_eq!(fingerprints(&program(vec![function("f.2", edited)])), before[1..]);
}
