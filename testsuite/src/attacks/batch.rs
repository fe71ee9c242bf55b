//! Takes one module of scenarios through the commands, and runs it.

use super::report::{Failure, Fault, Report};
use super::scenario::{Build, Scenario};
use super::{Campaign, source};
use crate::{Run, Scratch, command_path, fixture, qemu_within};
use anyhow::{Context, Result, bail, ensure};
use colorstack_reports::{Class, Classification};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// As in `scenario.h`. Without debug info, which is slow, their sizes tell these from all other allocations.
const CANARY_BYTES: u64 = 64;
const BUFFER_BYTES: u64 = 48;

/// Of processor time. The harness ends a run that hangs, unless the run has ruined it.
const RUN_SECONDS: u32 = 60;

/// What every module is linked with.
pub(super) struct Harness {
    module: PathBuf,
    plain_object: String,
    outside_object: String,
    _scratch: Scratch,
}

impl Harness {
    pub fn build() -> Result<Self> {
        let scratch = Scratch::new()?;
        let compile = |name| scratch.compile(&fixture("src/attacks/harness").join(name), &["-O2", "-g0"]);
        let object = |module: &Path| anyhow::Ok(scratch.llc(module, "-O2", &[])?.display().to_string());
        let module = compile("harness.c")?;
        let (plain_object, outside_object) = (object(&module)?, object(&compile("outside.c")?)?);
        Ok(Self { module, plain_object, outside_object, _scratch: scratch })
    }
}

pub(super) struct Batch<'a> {
    pub campaign: &'a Campaign,
    pub harness: &'a Harness,
    pub build: Build,
    pub scenarios: &'a [&'a Scenario<'a>],
    pub also_plain: bool,
}

/// The harness's line on one scenario.
struct Outcome {
    fault: Option<Fault>,
    stopped: usize,
    text: String,
}

impl Batch<'_> {
    /// When a command fails, halves the batch until the scenario is found.
    pub fn check(&self) -> Report {
        self.attempt().unwrap_or_else(|error| {
            let mut report = Report::default();
            if self.scenarios.len() == 1 {
                report.failures.push(self.failure(0, Fault::Command, format!("{error:#}")));
                report.scenarios = 1;
                return report;
            }
            for scenarios in self.scenarios.chunks(self.scenarios.len().div_ceil(2)) {
                report += Batch { scenarios, ..*self }.check();
            }
            if report.failures.iter().all(|failure| failure.fault != Fault::Command) {
                let text = format!("only with the {} scenarios after it: {error:#}", self.scenarios.len() - 1);
                report.failures.push(self.failure(0, Fault::Command, text));
            }
            report
        })
    }

    fn attempt(&self) -> Result<Report> {
        let scratch = Scratch::new()?;
        let report = self.attempt_in(&scratch);
        if let Some(folder) = &self.campaign.keep {
            let folder = folder.join(self.scenarios[0].to_string());
            fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
            for file in fs::read_dir(scratch.dir())?.chain(fs::read_dir(fixture("src/attacks/harness"))?) {
                let file = file?;
                fs::copy(file.path(), folder.join(file.file_name()))?;
            }
        }
        report
    }

    fn attempt_in(&self, scratch: &Scratch) -> Result<Report> {
        let mut report = Report { scenarios: self.scenarios.len(), ..Report::default() };
        let module = self.compile(scratch)?;
        let (classes, tagged) = (scratch.path("classes.json"), scratch.path("hardened.bc"));
        let inputs = [&module, &self.harness.module];
        self.command("colorstack-analyze").args(inputs).args(["--report", "json", "-o"]).arg(&classes).succeed()?;
        self.count_classes(&classes, &mut report)?;
        let mut instrument = self.command("colorstack-instrument");
        instrument.args(inputs).arg("--classification").arg(&classes).args(["--protect", self.build.protect().name()]);
        instrument.arg("-o").arg(&tagged).succeed()?;
        report.failures.extend(self.verify(&tagged)?);

        for (index, outcome) in self.run(scratch, &tagged, &[])?.into_iter().enumerate() {
            report.stopped += outcome.stopped;
            report.failures.extend(outcome.fault.map(|fault| self.failure(index, fault, outcome.text)));
        }
        if self.also_plain {
            self.run_plain(scratch, &module, &mut report)?;
        }
        Ok(report)
    }

    fn compile(&self, scratch: &Scratch) -> Result<PathBuf> {
        let include = format!("-I{}", fixture("src/attacks/harness").display());
        let mut flags = vec![self.build.level(), "-g0", "-fno-strict-aliasing", &include];
        flags.push(if self.build.is_cxx { "-std=c++17" } else { "-std=gnu23" });
        flags.extend(self.build.no_builtin.then_some("-fno-builtin"));
        let name = if self.build.is_cxx { "plain.cpp" } else { "plain.c" };
        scratch.compile_text(name, &source::module(self.scenarios, self.build.is_open)?, &flags)
    }

    /// A canary that is not safe would prove nothing.
    fn count_classes(&self, classes: &Path, report: &mut Report) -> Result<()> {
        let classification: Classification = serde_json::from_slice(&fs::read(classes)?)?;
        for function in &classification.functions {
            let Some(index) = self.scenario_named_in(&function.name) else { continue };
            for allocation in &function.allocations {
                match allocation.size {
                    Some(CANARY_BYTES) if allocation.class == Class::Safe => report.safe_canaries += 1,
                    Some(CANARY_BYTES) => {
                        let text = format!("a canary of {} is {:?}", function.name, allocation.class);
                        report.failures.push(self.failure(index, Fault::Scenario, text));
                    }
                    Some(BUFFER_BYTES) => report.buffers[allocation.class as usize] += 1,
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Gives each scenario's first violation. One in the harness or the runtime goes to the module's first scenario.
    fn verify(&self, tagged: &Path) -> Result<Vec<Failure>> {
        let finished = self.command("colorstack-verify").arg(tagged).args(["--limit", "100000"]).finish()?;
        let mut first_lines = BTreeMap::new();
        for violation in finished.stderr.lines().filter_map(|line| Some(&line[line.find("error[")?..])) {
            first_lines.entry(self.scenario_named_in(violation)).or_insert_with(|| violation.to_owned());
        }
        if first_lines.is_empty() {
            finished.success()?;
        }
        let failure = |(index, line): (Option<usize>, _)| self.failure(index.unwrap_or(0), Fault::Rejected, line);
        Ok(first_lines.into_iter().map(failure).collect())
    }

    /// Unhardened, the misdeeds should reach the canaries, and the well-behaved runs must work.
    fn run_plain(&self, scratch: &Scratch, module: &Path, report: &mut Report) -> Result<()> {
        for (index, outcome) in self.run(scratch, module, &[&self.harness.plain_object])?.into_iter().enumerate() {
            let misdeed = self.scenarios[index].misdeed;
            if matches!(outcome.fault, Some(Fault::FalseFault | Fault::Scenario)) {
                report.failures.push(self.failure(index, Fault::Scenario, format!("unhardened, {}", outcome.text)));
            } else if misdeed.tries > 0 {
                let control = report.controls.entry(misdeed.name.clone()).or_default();
                control.run += 1;
                control.breached += usize::from(outcome.fault == Some(Fault::Breach));
            }
        }
        Ok(())
    }

    /// Gives an outcome for each scenario. When the program ends early, it is started again at the next one.
    fn run(&self, scratch: &Scratch, module: &Path, more_objects: &[&str]) -> Result<Vec<Outcome>> {
        let mut flags = [more_objects, &[&self.harness.outside_object]].concat();
        flags.extend(self.build.is_cxx.then_some("-lstdc++"));
        let program = scratch.executable(module, self.build.level(), &flags)?;
        let mut outcomes = Vec::new();
        while outcomes.len() < self.scenarios.len() {
            let finished = qemu_within(&program, RUN_SECONDS)
                .arg(outcomes.len().to_string())
                .current_dir(scratch.dir())
                .finish()?;
            let output = finished.text();
            let lines = output.strip_prefix("started\n");
            let lines = lines.with_context(|| format!("the program did not start: {}", finished.stderr))?;
            let known = outcomes.len();
            outcomes.extend(lines.lines().map(Outcome::parse).collect::<Result<Vec<_>>>()?);
            if outcomes.len() == known || !finished.status.success() {
                let text = format!("the harness ended with {}", finished.status);
                outcomes.push(Outcome { fault: Some(Fault::Breach), stopped: 0, text });
            }
        }
        ensure!(outcomes.len() == self.scenarios.len(), "the program failed after its last scenario");
        Ok(outcomes)
    }

    fn command(&self, name: &str) -> Command {
        Command::new(self.campaign.commands.as_ref().map_or_else(|| command_path(name), |folder| folder.join(name)))
    }

    fn scenario_named_in(&self, line: &str) -> Option<usize> {
        source::scenario_named_in(line).filter(|&index| index < self.scenarios.len())
    }

    fn failure(&self, index: usize, fault: Fault, text: String) -> Failure {
        Failure { scenario: self.scenarios[index].to_string(), fault, text }
    }
}

impl Outcome {
    /// Reads `VERDICT STOPPED TEXT`.
    fn parse(line: &str) -> Result<Self> {
        let unreadable = || format!("the program printed {line:?}");
        let [verdict, stopped, text] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else { bail!(unreadable()) };
        let fault = match verdict {
            "held" => None,
            "breach" => Some(Fault::Breach),
            "false-fault" => Some(Fault::FalseFault),
            "lost" => Some(Fault::Scenario),
            _ => bail!(unreadable()),
        };
        Ok(Self { fault, stopped: stopped.parse().with_context(unreadable)?, text: text.to_owned() })
    }
}
