fn main() -> std::process::ExitCode {
    colorstack_verifier::cli::main()
}
