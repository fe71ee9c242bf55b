//! The HTML report, as an auditor uses it.

use crate::browser::Browser;
use crate::{SOURCE, Sample, assert_has, line_of};
use anyhow::Result;
use colorstack_testsuite::Run;
use serde_json::json;

const VARIABLES: &str = "td.column-variable a";
const CURRENT_LINE: &str = ".step[aria-current] > .source .here";
const ENTER: &str = "\u{E007}";
const ESCAPE: &str = "\u{E00C}";

/// One test, because a browser is slow to start.
#[test]
fn the_page_works_in_a_browser() -> Result<()> {
    let sample = Sample::new()?;
    assert_eq!(sample.analyze("--report html --unanalysed libold.a").succeed()?, "Wrote sample.html\n");
    let browser = Browser::start(&sample.0.path("profile"))?;
    let url = format!("file://{}", sample.0.path("sample.html").display());

    browser.resize(1400)?;
    browser.open(&url)?;
    filter_open_and_follow(&browser)?;
    share_the_link(&browser)?;
    read_the_evidence_and_the_frame(&browser)?;
    go_from_a_cause_to_its_allocations(&browser)?;
    see_what_is_trusted(&browser)?;
    use_only_the_keyboard(&browser)?;
    change_the_medium(&browser, &url)?;
    review_without_sources(&browser, &sample, &url)?;
    assert_eq!(browser.evaluate("performance.getEntriesByType('resource').length + document.images.length")?, 0);
    browser.ensure_silent_console()
}

fn text(browser: &Browser, selector: &str) -> Result<String> {
    Ok(browser.texts(selector)?.join("\n"))
}

fn filter_open_and_follow(browser: &Browser) -> Result<()> {
    assert_has(&text(browser, "main")?, &["66.6%", "4 of 6", "colorstack-analyze sample.bc", "sample.c", "lookup"]);
    browser.click("nav a[href='#allocations']")?;
    assert_eq!(browser.texts(VARIABLES)?, ["scratch", "table", "line", "hinted", "counter", "result"]);
    browser.click("th.column-variable button")?;
    assert_eq!(browser.texts(VARIABLES)?, ["counter", "hinted", "line", "result", "scratch", "table"]);
    browser.click("option[value=unsafe]")?;
    assert_eq!(browser.texts(VARIABLES)?, ["scratch", "table"]);
    browser.click("input[name=q]")?;
    browser.press("LOOKUP")?;
    assert_eq!(browser.texts(VARIABLES)?, ["table"]);

    browser.click(VARIABLES)?;
    assert_eq!(text(browser, "#detail h2")?, "unsafe table");
    for line in ["char table[24]", "update(table, at)", "bytes[at] = 1; // </script><img src=x"] {
        browser.click("#next-step")?;
        assert_has(&text(browser, CURRENT_LINE)?, &[line]);
    }
    let inlining = format!("inlined into update at sample.c:{}", line_of("poke(bytes, at)"));
    assert_has(&text(browser, ".step.offending")?, &["in poke", &inlining]);
    Ok(())
}

fn share_the_link(browser: &Browser) -> Result<()> {
    browser.open(&browser.url()?)?;
    assert_eq!(browser.texts(VARIABLES)?, ["table"]);
    assert_has(&text(browser, CURRENT_LINE)?, &["bytes[at] = 1"]);
    Ok(())
}

fn read_the_evidence_and_the_frame(browser: &Browser) -> Result<()> {
    browser.click(".frame a.guarded")?;
    assert_has(&text(browser, ".evidence")?, &["starts in bytes [0, 1) of 40", "moves up 1 byte a step"]);
    assert_has(&text(browser, ".frame")?, &["guard, 16 bytes", "padding, 8 bytes", "1100", "0000", "table"]);
    browser.click(".frame a.safe")?;
    assert_has(&text(browser, ".evidence")?, &["accesses bytes [0, 4) of 4"]);
    Ok(())
}

fn go_from_a_cause_to_its_allocations(browser: &Browser) -> Result<()> {
    browser.click("nav a[href='#causes']")?;
    assert_has(&text(browser, ".causes > li:first-child")?, &["2 allocations", "124 bytes", "bytes[at]", "Remedy"]);
    browser.click(".causes .detail-head a")?;
    assert_eq!(browser.texts(VARIABLES)?, ["scratch", "table"]);
    browser.click("#chips a")?;
    assert_eq!(browser.texts(VARIABLES)?.len(), 6);
    Ok(())
}

fn see_what_is_trusted(browser: &Browser) -> Result<()> {
    assert_eq!(browser.texts("td .flag")?, ["on trust", "on trust"]);
    browser.click("nav a[href='#trust']")?;
    assert_has(&text(browser, "main")?, &["vouched:hinted", "user model of modelled", "unknown 1 call", "libold.a"]);
    browser.click("#view-trust .names a")?;
    assert_eq!(browser.texts(VARIABLES)?, ["result"]);
    browser.click(VARIABLES)?;
    assert_has(&text(browser, "#detail .notice")?, &["rests on the user model of modelled"]);
    Ok(())
}

fn use_only_the_keyboard(browser: &Browser) -> Result<()> {
    browser.click("nav a[href='#overview']")?;
    browser.press(&format!("/lookup -counter{ENTER}"))?;
    assert_eq!(browser.texts(VARIABLES)?, ["table", "line"]);
    browser.press("jknnnp")?;
    assert_has(&text(browser, CURRENT_LINE)?, &["update(table, at)"]);
    browser.press(ESCAPE)?;
    assert!(browser.texts("#detail")?.is_empty());
    assert_eq!(browser.evaluate("document.activeElement.textContent")?, "table");
    Ok(())
}

fn change_the_medium(browser: &Browser, url: &str) -> Result<()> {
    let brightness = || browser.evaluate(r"+getComputedStyle(document.body).backgroundColor.match(/\d+/)[0]");
    let dark = json!([{"name": "prefers-color-scheme", "value": "dark"}]);
    browser.emulate("setEmulatedMedia", json!({"features": dark}))?;
    assert!(brightness()?.as_u64() < Some(64));
    browser.emulate("setEmulatedMedia", json!({"media": "print", "features": dark}))?;
    assert_eq!(brightness()?, 255);
    browser.emulate("setEmulatedMedia", json!({}))?;

    browser.resize(360)?;
    for view in ["overview", "allocations", "allocations?open=lookup:table", "causes", "trust"] {
        browser.open(&format!("{url}#{view}"))?;
        assert_eq!(browser.evaluate("document.documentElement.scrollWidth <= innerWidth")?, true, "{view}");
    }
    Ok(())
}

fn review_without_sources(browser: &Browser, sample: &Sample, url: &str) -> Result<()> {
    sample.analyze("--report json -o old.json").succeed()?;
    sample.build(&SOURCE.replace("bump(&counter)", "unknown(&counter)"), "-g")?;
    std::fs::remove_file(sample.0.path("sample.c"))?;
    sample.analyze("--report html --baseline old.json").succeed()?;

    browser.open(&format!("{url}#changes"))?;
    assert_has(&text(browser, "main")?, &["1 regression", "lookup:counter safe → unsafe"]);
    browser.click("#view-changes a")?;
    assert_has(&text(browser, ".step.offending")?, &["source not found", "@unknown("]);
    Ok(())
}
