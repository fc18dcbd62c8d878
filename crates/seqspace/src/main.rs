//! The `seqspace` command: a thin layer over the library's public interface.

mod cli;

fn main() -> std::process::ExitCode {
    cli::main()
}
