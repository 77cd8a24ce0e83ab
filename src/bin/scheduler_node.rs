//! The scheduler node.

fn main() -> std::process::ExitCode {
    agv_scheduler::executables::scheduler_node()
}
