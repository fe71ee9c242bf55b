//! What has moved to other crates is still found, as the same types, where release 0.2.0 had it.

use colorstack_facts::load::load;
use colorstack_instrumenter::driver::{compile, link, run};
use colorstack_instrumenter::verify::{Condition, cli, verify};
use colorstack_instrumenter::{MARKER, Protect, ir};
use std::process::ExitCode;

const _: [fn() -> ExitCode; 4] = [link::main, run::main, cli::main, || compile::main(compile::Language::C)];

#[test]
fn the_loader_the_wrapper_and_the_verifier_fit_together() {
    let context = colorstack_llvm::Context::create();
    let loaded = load(&context, &[concat!(env!("OUT_DIR"), "/mte.ll").into()]).expect("the runtime is valid IR");
    let module = ir::Module::new(&loaded.module);
    assert!(matches!(verify(module).violations[0].condition, Condition::NotInstrumented));
    module.add_metadata(MARKER, &["0.2.0", Protect::Writes.name(), "mte"]);
    assert_eq!(verify(module).protect, Some(Protect::Writes));
}
