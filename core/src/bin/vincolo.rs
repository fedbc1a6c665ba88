//! Solves .nl files, for people and for Pyomo, AMPL and JuMP.

fn main() -> std::process::ExitCode {
    vincolo::__cli::main()
}
