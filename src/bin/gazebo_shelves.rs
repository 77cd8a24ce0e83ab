//! Moves the shelves of the Gazebo world.

fn main() -> std::process::ExitCode {
    agv_scheduler::executables::gazebo_shelves()
}
