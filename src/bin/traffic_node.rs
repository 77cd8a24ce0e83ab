//! Keeps the drivers' AGVs apart.

fn main() -> std::process::ExitCode {
    agv_scheduler::executables::traffic_node()
}
