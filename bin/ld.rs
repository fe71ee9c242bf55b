fn main() -> std::process::ExitCode {
    colorstack_driver::link::main()
}
