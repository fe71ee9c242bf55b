//! The benchmark programs under the oracle.

use super::{Findings, Oracle};
use crate::corpus::Program;
use crate::{Scratch, fixture};
use anyhow::{Result, ensure};
use std::fs;

impl Oracle {
    /// Runs a program's own workload and, where it takes input, more that reach further into it.
    pub fn check_benchmark(&self, program: &Program, level: &str) -> Result<Findings> {
        let (scratch, module) = (Scratch::new()?, program.bitcode(level)?);
        let words = |words: &[&str]| words.iter().map(|&word| word.to_owned()).collect::<Vec<_>>();
        let mut runs = vec![words(program.args)];
        match program.name {
            "lua" => runs.push(vec![fixture("oracle/tour.lua").display().to_string()]),
            "sqlite" => runs.push(vec![fs::read_to_string(fixture("oracle/tour.sql"))?]),
            "bzip2" => {
                let file = scratch.write("text", "repetitive ".repeat(3000))?.display().to_string();
                let packed = format!("{file}.bz2");
                runs.extend([words(&["-v", &file]), words(&["-ts", &packed]), words(&["-d", &packed])]);
            }
            _ => {}
        }
        let (outputs, findings) =
            self.build(&module)?.run(&scratch.classify(&module, &[])?, &runs, &program.stdin()?)?;
        ensure!(!outputs[0].is_empty(), "{} printed nothing", program.name);
        Ok(findings)
    }
}
