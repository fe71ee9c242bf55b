use super::*;
use colorstack_reports::baseline::Baseline;
use colorstack_reports::report::Report;
use colorstack_reports::sources::Search;
use colorstack_reports::unseen::Unseen;
use flate2::{Compression, read::GzEncoder};
use serde_json::Value;
use std::io;
use std::path::Path;

struct Rendered {
    file: String,
    results: Vec<Value>,
    omissions: Vec<String>,
}

fn render(classification: &Classification, baseline: Option<&Classification>) -> Rendered {
    let search = Search::default();
    let report = Report::new(classification, "p", &search);
    let review = baseline.map(|old| Baseline::from_json(&old.to_json()).unwrap().compare(&report));
    let unseen = Unseen::new(classification, &[]);
    let (file, omissions) = sarif::render_with(&report, &unseen, review.as_ref(), Path::new("/"), Path::new("p.bc"));
    let mut run = serde_json::from_str::<Value>(&file).unwrap()["runs"][0].take();
    let notifications = run["invocations"][0]["toolExecutionNotifications"].as_array().unwrap().iter();
    let warned: Vec<_> = notifications.filter(|it| it["level"] == "warning").map(|it| &it["message"]["text"]).collect();
    assert_eq!(warned, omissions.iter().collect::<Vec<_>>());
    Rendered { file, results: serde_json::from_value(run["results"].take()).unwrap(), omissions }
}

fn result_for<'a>(rendered: &'a Rendered, variable: &str) -> Option<&'a Value> {
    let start = format!("`{variable}`");
    rendered.results.iter().find(|result| result["message"]["text"].as_str().unwrap().starts_with(&start))
}

fn without_steps(variable: &str, size: u64) -> Allocation {
    let mut allocation = allocation(variable, size, Class::Unsafe, 2);
    allocation.reasons[0].steps.clear();
    allocation
}

#[test]
fn the_least_important_results_are_left_out() {
    let mut all = vec![function("small", vec![without_steps("tiny", 1)])];
    all.extend((0..24_999).map(|n| function(&format!("f{n}"), vec![without_steps(&format!("v{n}"), 16)])));
    let old = program(all.clone());
    let whole = render(&old, None);
    assert_eq!((whole.results.len(), whole.omissions.len()), (25_000, 0));

    all.push(function("copy", vec![without_steps("v0", 16)]));
    all.push(function("new", vec![without_steps("large", 4096), without_steps("slight", 2)]));
    let cut = render(&program(all.clone()), None);
    assert_eq!(cut.results.len(), 25_000);
    assert!(cut.omissions[0].starts_with("Left out 3 of 25,003 results (3 warnings, 0 notes)"), "{:?}", cut.omissions);
    assert_eq!(["tiny", "slight", "large"].map(|name| result_for(&cut, name).is_some()), [false, false, true]);
    assert_eq!(result_for(&cut, "v7"), result_for(&whole, "v7"));
    assert!(result_for(&render(&program(all), Some(&old)), "slight").is_some());
}

#[test]
fn a_long_code_flow_keeps_its_ends() {
    let mut long = allocation("long", 16, Class::Unsafe, 99);
    let steps = &mut long.reasons[0].steps;
    steps.splice(1..1, vec![Step { locations: vec![location("a.c", 5, 1)], ..steps[1].clone() }; 10_000]);
    let rendered = render(&program(vec![function("f", vec![long])]), None);
    let flow = rendered.results[0]["codeFlows"][0]["threadFlows"][0]["locations"].as_array().unwrap();
    let line = |step: &Value| step["location"]["physicalLocation"]["region"]["startLine"].as_u64();
    assert_eq!((flow.len(), line(&flow[0]), line(&flow[999])), (1000, Some(1), Some(99)));
    assert!(rendered.omissions[0].contains("the middle of 1 code flow"));
}

#[test]
fn code_flows_give_way_to_the_limit_on_size() {
    let mut state = 1u64;
    let mut noise = std::iter::repeat_with(|| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
        char::from(b'a' + (state >> 40) as u8 % 26)
    });
    let allocations = (0..200).map(|n| {
        let mut allocation = allocation(&format!("v{n}"), n + 1, Class::Unsafe, 2);
        allocation.reasons[0].steps[1].note = noise.by_ref().take(100_000).collect();
        allocation
    });
    let rendered = render(&program(vec![function("f", allocations.collect())]), None);
    let mut compressed = GzEncoder::new(rendered.file.as_bytes(), Compression::default());
    assert!(io::copy(&mut compressed, &mut io::sink()).unwrap() <= 10_000_000);
    assert_eq!(["v0", "v199"].map(|name| result_for(&rendered, name).unwrap()["codeFlows"].is_array()), [false, true]);
    assert!(rendered.omissions[0].starts_with("Left out the code flows of"));
}
