//! What a campaign found, and the counts that show it could have found something.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::AddAssign;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// A canary or a frame record changed, or control went astray.
    Breach,
    /// A well-behaved run faulted, computed something else, or left tags on the unused stack.
    FalseFault,
    Rejected,
    Command,
    /// The scenario proves nothing: a canary is not safe, or it fails unhardened too.
    Scenario,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub scenario: String,
    pub fault: Fault,
    pub text: String,
}

/// The scenarios of one misdeed that also ran unhardened.
#[derive(Clone, Copy, Debug, Default)]
pub struct Control {
    pub run: usize,
    pub breached: usize,
}

#[derive(Debug, Default)]
pub struct Report {
    pub scenarios: usize,
    pub failures: Vec<Failure>,
    /// Hostile runs that a fault or a trap ended.
    pub stopped: usize,
    pub safe_canaries: usize,
    /// By class.
    pub buffers: [usize; 3],
    /// By misdeed.
    pub controls: BTreeMap<String, Control>,
}

impl AddAssign for Report {
    fn add_assign(&mut self, other: Self) {
        self.scenarios += other.scenarios;
        self.failures.extend(other.failures);
        self.stopped += other.stopped;
        self.safe_canaries += other.safe_canaries;
        self.buffers.iter_mut().zip(other.buffers).for_each(|(sum, count)| *sum += count);
        for (misdeed, control) in other.controls {
            let sum = self.controls.entry(misdeed).or_default();
            sum.run += control.run;
            sum.breached += control.breached;
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let fault = match self.fault {
            Fault::Breach => "breach",
            Fault::FalseFault => "false fault",
            Fault::Rejected => "rejected by the verifier",
            Fault::Command => "a command failed",
            Fault::Scenario => "faulty scenario",
        };
        write!(out, "FAIL {}: {fault}: {}", self.scenario, self.text)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (misdeed, Control { run, breached }) in &self.controls {
            writeln!(out, "unhardened, {misdeed} breached {breached} of {run}")?;
        }
        let [safe, guarded, exposed] = self.buffers;
        writeln!(out, "buffers: {safe} safe, {guarded} guarded, {exposed} unsafe")?;
        writeln!(out, "{} safe canaries, {} hostile runs stopped", self.safe_canaries, self.stopped)?;
        write!(out, "{} scenarios, {} failures", self.scenarios, self.failures.len())
    }
}
