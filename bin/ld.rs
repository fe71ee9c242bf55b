fn main() -> std::process::ExitCode {
    colorstack_instrumenter::driver::link::main()
}
