fn main() -> std::process::ExitCode {
    colorstack_instrumenter::cli::main()
}
