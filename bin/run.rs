fn main() -> std::process::ExitCode {
    colorstack_driver::run::main()
}
