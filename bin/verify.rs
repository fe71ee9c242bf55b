fn main() -> std::process::ExitCode {
    colorstack_instrumenter::verify::cli::main()
}
