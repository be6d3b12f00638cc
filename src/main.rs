//! The `lmd` command.

fn main() -> std::process::ExitCode {
    lambda_md::cli::main()
}
