//! Just enough of a WebDriver client to use a page in headless Chromium.

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

const FLAGS: [&str; 8] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
];

/// The key under which WebDriver names an element.
const ELEMENT: &str = "element-6066-11e4-a52e-4f735466cecf";

pub struct Browser {
    driver: Child,
    /// The driver's address, and once it has one, the browser's.
    address: String,
}

impl Browser {
    pub fn start(profile: &Path) -> Result<Self> {
        let started = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let driver = started.context("cannot start chromedriver; install chromium and chromium-driver")?;
        let mut browser = Self { driver, address: String::new() };
        let log = BufReader::new(browser.driver.stdout.as_mut().context("chromedriver has no output")?);
        let port = log.lines().map_while(Result::ok).find_map(|line| {
            line.split_once("successfully on port ").map(|(_, port)| port.trim_end_matches('.').to_owned())
        });
        browser.address = format!("http://127.0.0.1:{}/session", port.context("chromedriver did not start")?);

        let mut flags = FLAGS.map(String::from).to_vec();
        flags.push(format!("--user-data-dir={}", profile.display()));
        // Chromium refuses to start its sandbox as root.
        if std::fs::metadata("/proc/self")?.uid() == 0 {
            flags.push("--no-sandbox".into());
        }
        let wanted = json!({"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "ALL"}});
        let opened = browser.post("", json!({"capabilities": {"alwaysMatch": wanted}}))?;
        browser.address += &format!("/{}", opened["sessionId"].as_str().context("chromedriver gave no id")?);
        Ok(browser)
    }

    /// Loads the address afresh, as a person who was sent the link would.
    pub fn open(&self, url: &str) -> Result<()> {
        self.post("/url", json!({"url": "about:blank"}))?;
        self.post("/url", json!({"url": url})).map(drop)
    }

    pub fn url(&self) -> Result<String> {
        Ok(serde_json::from_value(self.evaluate("location.href")?)?)
    }

    pub fn click(&self, selector: &str) -> Result<()> {
        let found = self.post("/element", json!({"using": "css selector", "value": selector}))?;
        let element = found[ELEMENT].as_str().context("chromedriver gave no element")?;
        self.post(&format!("/element/{element}/click"), json!({})).map(drop)
    }

    /// Presses each key in turn, wherever the focus is.
    pub fn press(&self, keys: &str) -> Result<()> {
        for key in keys.chars() {
            let strokes = ["keyDown", "keyUp"].map(|stroke| json!({"type": stroke, "value": key}));
            self.post("/actions", json!({"actions": [{"type": "key", "id": "keys", "actions": strokes}]}))?;
        }
        Ok(())
    }

    /// The text of each visible element that matches.
    pub fn texts(&self, selector: &str) -> Result<Vec<String>> {
        let all = format!("[...document.querySelectorAll({})]", json!(selector));
        let texts = format!("{all}.filter((e) => e.checkVisibility()).map((e) => e.innerText.trim())");
        Ok(serde_json::from_value(self.evaluate(&texts)?)?)
    }

    /// Evaluates after the next frame, by when the page has handled any change of its address.
    pub fn evaluate(&self, expression: &str) -> Result<Value> {
        let script =
            format!("await new Promise((go) => requestAnimationFrame(() => setTimeout(go))); return {expression}");
        self.post("/execute/sync", json!({"script": script, "args": []}))
    }

    pub fn emulate(&self, command: &str, parameters: Value) -> Result<()> {
        self.post("/goog/cdp/execute", json!({"cmd": format!("Emulation.{command}"), "params": parameters})).map(drop)
    }

    pub fn resize(&self, width: u32) -> Result<()> {
        let metrics = json!({"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": false});
        self.emulate("setDeviceMetricsOverride", metrics)
    }

    pub fn ensure_silent_console(&self) -> Result<()> {
        let messages = self.post("/se/log", json!({"type": "browser"}))?;
        ensure!(messages == json!([]), "the console has messages: {messages:#}");
        Ok(())
    }

    fn post(&self, path: &str, body: Value) -> Result<Value> {
        let request = minreq::post(format!("{}{path}", self.address)).with_header("Content-Type", "application/json");
        let response = request.with_body(body.to_string()).with_timeout(300).send()?;
        let value = serde_json::from_slice::<Value>(response.as_bytes())?["value"].take();
        if response.status_code != 200 {
            bail!("{path} {body}: {}", value["message"]);
        }
        Ok(value)
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = minreq::delete(&self.address).with_timeout(60).send();
        let _ = self.driver.kill();
        let _ = self.driver.wait();
    }
}
