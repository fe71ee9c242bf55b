use colorstack_driver::compile::{self, Language};

fn main() -> std::process::ExitCode {
    compile::main(Language::C)
}
