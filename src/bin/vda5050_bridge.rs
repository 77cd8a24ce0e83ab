//! Drives vehicles that speak VDA 5050 over MQTT.

fn main() -> std::process::ExitCode {
    agv_scheduler::executables::vda5050_bridge()
}
