fn main() -> std::process::ExitCode {
    colorstack_analyzer::cli::main()
}
