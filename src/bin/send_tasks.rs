//! Sends tasks to the running scheduler node.

fn main() -> std::process::ExitCode {
    agv_scheduler::executables::send_tasks()
}
