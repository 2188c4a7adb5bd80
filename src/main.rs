fn main() -> std::process::ExitCode {
    vspcam::main()
}
