//! Feeds the readers with the fuzzer's bytes. `AGV_FUZZ_TARGET` says as what, and `scripts/fuzz` runs it.
//!
//! A reader may refuse its input, but it must not panic, hang or take gigabytes. What it accepts must get a plan.

#![no_main]

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use agv_scheduler::{Error, Options, Scenario};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

const SITE: &str = "matrix: {locations: [a, b], seconds: [[0, 5], [5, 0]]}\nshelves: {s: a}\nagvs: [{id: r, at: a}]";
const ON_A_MAP: &str = "map: map\nlocations: {a: {x: 0.5, y: 0.5}}\ntasks: [{id: t, pickup: a, dropoff: a}]";
const NAV2_MAP: &str = "{image: image, resolution: 1, origin: [0, 0, 0], occupied_thresh: 0.65, free_thresh: 0.2}";
/// Stands before the name of each part of a workbook. In a real archive, the fuzzer would only meet checksums.
const PART_MARK: &str = "\n=== ";

static TARGET: LazyLock<String> = LazyLock::new(|| std::env::var("AGV_FUZZ_TARGET").expect("the target is named"));
static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| std::env::var("AGV_FUZZ_FOLDER").expect("it has a folder").into());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let scenario = match TARGET.as_str() {
        "scenario" => Scenario::load(write("scenario", bytes)),
        "csv" | "yaml" => with_list(&format!("tasks.{}", *TARGET), bytes),
        "workbook" => with_list("tasks", &zipped(&String::from_utf8_lossy(bytes))),
        "map" => on_map(bytes),
        "image" => {
            write("image", bytes);
            on_map(NAV2_MAP.as_bytes())
        }
        other => panic!("there is no target {other}"),
    };
    match scenario {
        Ok(scenario) => {
            let mut options = Options::default();
            options.iterations = Some(20);
            options.threads = Some(1);
            assert!(agv_scheduler::plan(&scenario, &options).score.is_finite());
        }
        Err(error) => assert!(!error.problems().is_empty()),
    }
});

fn write(name: impl AsRef<Path>, bytes: &[u8]) -> PathBuf {
    let path = FOLDER.join(name);
    std::fs::write(&path, bytes).expect("the folder can be written");
    path
}

fn with_list(name: &str, bytes: &[u8]) -> Result<Scenario, Error> {
    Scenario::load_with_tasks(write("scenario", SITE.as_bytes()), write(name, bytes))
}

/// The input also chooses the AGV's vehicle type and its motion.
fn on_map(bytes: &[u8]) -> Result<Scenario, Error> {
    write("map", bytes);
    let vehicle_type = if bytes.windows(3).any(|word| word == b"tug") { ", vehicle_type: tug" } else { "" };
    let motion = if bytes.len().is_multiple_of(2) { "acceleration: 1\nturn_speed: 1" } else { "" };
    Scenario::load(write(
        "scenario",
        format!("{ON_A_MAP}\nagvs: [{{id: r, at: a{vehicle_type}}}]\n{motion}").as_bytes(),
    ))
}

fn zipped(text: &str) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, content) in text.split(PART_MARK).filter_map(|part| part.split_once('\n')) {
        if archive.start_file(name, stored).is_ok() {
            archive.write_all(content.as_bytes()).expect("memory can be written");
        }
    }
    archive.finish().map(Cursor::into_inner).unwrap_or_default()
}
