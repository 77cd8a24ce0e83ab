//! A file that is cut or has a bit flipped is refused and left alone, or else is read whole and right.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt::Debug;
use std::fs;
use std::path::Path;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::tests::{SITE, open_on, report, submit};
use super::*;
use crate::model::AgvId;
use crate::testing::setting;

const NAME: &str = "file.db";
const HEADER_BYTES: usize = 100;

type Files = BTreeMap<OsString, Vec<u8>>;

fn files_in(folder: &Path) -> Files {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name(), fs::read(entry.path()).unwrap())).collect()
}

/// Reads a copy of `files` in which the main one has these bytes. Gives `None` if that is refused as it should be.
fn read_with<T>(files: &Files, bytes: &[u8], what: &str, read: impl Fn(&Path) -> Result<T, StoreError>) -> Option<T> {
    let (folder, mut files) = (tempfile::tempdir().unwrap(), files.clone());
    files.insert(NAME.into(), bytes.into());
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let check = |error: &StoreError| {
        assert!(error.to_string().contains("is damaged"), "{what}: {error}");
        assert!(files_in(folder.path()) == files, "{what}: the files have changed");
    };
    read(&folder.path().join(NAME)).inspect_err(check).ok()
}

fn check_cuts<T>(files: &Files, read: impl Fn(&Path) -> Result<T, StoreError> + Sync) {
    let whole = &files[&OsString::from(NAME)];
    let steps = (0..whole.len()).step_by(509).chain((0..whole.len()).step_by(4_096));
    let lengths: Vec<usize> = (0..=HEADER_BYTES).chain(steps).chain([whole.len() - 1]).collect();
    lengths.into_par_iter().for_each(|length| {
        let what = format!("cut to {length} bytes");
        assert!(read_with(files, &whole[..length], &what, &read).is_none(), "{what}, it is opened");
    });
}

/// Flips each bit of the header, and seeded ones. Most of those are in or beside a byte that is in use.
fn check_flips<T: Debug + PartialEq + Sync>(files: &Files, read: impl Fn(&Path) -> Result<T, StoreError> + Sync) {
    let whole = &files[&OsString::from(NAME)];
    let right = read_with(files, whole, "whole", &read).unwrap();
    let used: Vec<usize> = (1..whole.len()).filter(|&at| whole[at] != 0 || whole[at - 1] != 0).collect();
    let heads: Vec<usize> = (0..whole.len()).filter(|at| at % 4_096 < 16).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let seeded = (0..setting("AGV_SEEDS").unwrap_or(1_000)).map(|number| {
        let places = if number % 4 == 0 { &heads } else { &used };
        8 * places.choose(&mut random).unwrap() + random.random_range(0..8)
    });
    let bits: Vec<usize> = (0..8 * HEADER_BYTES).chain(seeded).collect();
    let is_refused = |&&bit: &&usize| {
        let (mut bytes, what) = (whole.clone(), format!("bit {} of byte {}", bit % 8, bit / 8));
        bytes[bit / 8] ^= 1 << (bit % 8);
        read_with(files, &bytes, &what, &read).inspect(|found| assert_eq!(*found, right, "{what}")).is_none()
    };
    assert!(bits.par_iter().filter(is_refused).count() > bits.len() / 3, "too few flips have hit anything");
}

/// It has tasks on several pages, free pages, and a journal beside it.
fn state_file() -> Files {
    let folder = tempfile::tempdir().unwrap();
    let mut node = open_on(SITE, &folder.path().join(NAME)).unwrap();
    (0..30).for_each(|number| submit(&mut node, &format!("t{number}"), ["b", "a"][number % 2]));
    report(&mut node, None);
    report(&mut node, Some("t0"));
    let mut files = files_in(folder.path());
    // The rest of the journal only reserves room, and would slow the test down.
    files.get_mut(&OsString::from(format!("{NAME}-journal"))).unwrap().truncate(1_024);
    files
}

fn read_state(path: &Path) -> Result<crate::dispatch::Saved, StoreError> {
    Database::open(path)?.load()
}

fn read_journal(path: &Path) -> Result<[BTreeMap<AgvId, String>; 2], StoreError> {
    let journal = Journal::open(Some(path))?;
    Ok([journal.load(Section::Jobs)?, journal.load(Section::Claims)?])
}

#[test]
fn a_damaged_state_file_loses_and_changes_no_task() {
    let files = state_file();
    check_cuts(&files, read_state);
    check_flips(&files, read_state);
}

#[test]
fn a_damaged_journal_loses_and_changes_no_record() {
    let folder = tempfile::tempdir().unwrap();
    let mut journal = Journal::open(Some(&folder.path().join(NAME))).unwrap();
    for number in 0..40 {
        let (id, record) = (AgvId::from(format!("agv{}", number % 30)), format!("{number} ").repeat(100));
        journal.commit([Section::Jobs, Section::Claims][number % 2], &[(&id, Some(&record))]).unwrap();
    }
    // The journal is still open, as when its node is killed.
    let files = files_in(folder.path());
    check_cuts(&files, read_journal);
    check_flips(&files, read_journal);
}

#[test]
fn a_file_of_an_older_format_that_is_cut_is_refused_too() {
    for dump in [include_str!("format_1.sql"), include_str!("format_2.sql")] {
        let folder = tempfile::tempdir().unwrap();
        rusqlite::Connection::open(folder.path().join(NAME)).unwrap().execute_batch(dump).unwrap();
        check_cuts(&files_in(folder.path()), read_state);
    }
}

/// Every later release must open this.
#[test]
fn a_journal_of_format_1_opens_whole_with_what_only_its_log_has() {
    let [killed, folder] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let bridge = rusqlite::Connection::open(killed.path().join(NAME)).unwrap();
    let released = r#"PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;
        PRAGMA application_id = 1095194186; PRAGMA user_version = 1;
        CREATE TABLE agvs (id TEXT PRIMARY KEY, record TEXT NOT NULL); INSERT INTO agvs VALUES ('one', '"job"');"#;
    bridge.execute_batch(released).unwrap();
    let files = files_in(killed.path());
    check_cuts(&files, read_journal);

    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let (path, one) = (folder.path().join(NAME), AgvId::from("one"));
    let only = |record: &str| BTreeMap::from([(one.clone(), record.into())]);
    assert_eq!(read_journal(&path), Ok([only("job"), BTreeMap::new()]));
    Journal::open(Some(&path)).unwrap().commit(Section::Claims, &[(&one, Some(&"claim"))]).unwrap();
    assert_eq!(read_journal(&path), Ok([only("job"), only("claim")]));
    assert_eq!(Vec::from_iter(files_in(folder.path()).into_keys()), [NAME, "file.db-journal"]);
}

#[test]
fn a_new_file_is_never_empty_and_takes_nothing_from_the_journal_of_one_that_was_moved_away() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(NAME);
    let mut node = open_on(SITE, &path).unwrap();
    submit(&mut node, "t", "b");
    report(&mut node, None);
    drop(node);
    // A commit that outgrows the cache is half written, as in a crash.
    let crashed = rusqlite::Connection::open(&path).unwrap();
    let commit = "PRAGMA cache_size = 1; BEGIN; DELETE FROM tasks; INSERT INTO ballast VALUES (randomblob(99999));";
    crashed.execute_batch(commit).unwrap();
    let mut files = files_in(folder.path());
    let half_written = files.remove(&OsString::from(NAME)).unwrap();
    assert_eq!(read_with(&files, &half_written, "a crash", read_state).unwrap().tasks.len(), 1);

    let afresh = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(afresh.path().join(name), bytes).unwrap());
    for _ in 0..2 {
        assert_eq!(read_state(&afresh.path().join(NAME)), Ok(Default::default()));
    }
}
