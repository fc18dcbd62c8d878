//! The `seqspace` command. Its code is in the library's module `cli`.

/// Solvers free and allocate the same large arrays many times; the system's allocator faults them in anew.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    seqspace::cli::main()
}
