fn main() -> std::process::ExitCode {
    colorstack_instrumenter::driver::run::main()
}
