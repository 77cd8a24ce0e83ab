//! Holds the library's documented items in place: this file stops compiling if one changes or goes.
//! CONTRIBUTING.md says what to do then.

use std::fmt::Debug;
use std::marker::PhantomData;
use std::path::Path;
use std::time::Duration;

use agv_scheduler::{AgvPlan, Error, Method, Objective, Options, Plan, PlannedCharge, PlannedTask, Scenario, plan};
use serde::Serialize;

/// Compiles only if each field is public and has exactly this type.
macro_rules! has_fields {
    ($owner:ty { $($field:ident: $kind:ty),+ $(,)? }) => {
        $(const _: fn($owner) -> PhantomData<$kind> = |owner| type_of(owner.$field);)+
    };
}

/// A plain `let` would also accept a type that only coerces to the released one.
fn type_of<T>(_: T) -> PhantomData<T> {
    PhantomData
}

has_fields!(Options {
    objective: Objective,
    method: Method,
    time_limit: Option<Duration>,
    iterations: Option<u64>,
    first: bool,
    seed: u64,
    threads: Option<usize>,
});
has_fields!(Plan {
    score: f64,
    lower_bound: f64,
    late_groups: usize,
    empty_travel: f64,
    empty_travel_lower_bound: Option<f64>,
    first_on_time_seconds: Option<f64>,
    search_seconds: f64,
    iterations: u64,
    agvs: Vec<AgvPlan>,
});
has_fields!(AgvPlan { id: String, tasks: Vec<PlannedTask>, charges: Vec<PlannedCharge> });
has_fields!(PlannedTask {
    id: String,
    start: f64,
    loaded: f64,
    finish: f64,
    pickup: String,
    dropoff: String,
    late: bool
});
has_fields!(PlannedCharge { charger: String, start: f64, finish: f64 });

const _: [Objective; 2] = [Objective::Slack, Objective::Travel];
const _: [Method; 4] = [Method::Fast, Method::Paper, Method::Lyu, Method::Zou];

const _: fn(&Scenario, &Options) -> Plan = plan;
const _: fn(&Scenario) -> &[String] = Scenario::warnings;
const _: fn(&Error) -> &[String] = Error::problems;

/// Generic, so that the functions must go on taking any kind of path.
fn _loading<P: AsRef<Path>, Q: AsRef<Path>>() {
    let _: fn(P) -> Result<Scenario, Error> = Scenario::load;
    let _: fn(P, Q) -> Result<Scenario, Error> = Scenario::load_with_tasks;
}

const fn is_error<T: Clone + std::error::Error>() {}
const fn is_options<T: Clone + Debug + Default>() {}
const fn is_output<T: Clone + Debug + Serialize>() {}
const fn is_choice<T: Copy + Debug + Default + Eq>() {}

const _: () = {
    is_error::<Error>();
    is_options::<Options>();
    is_output::<Plan>();
    is_output::<AgvPlan>();
    is_output::<PlannedTask>();
    is_output::<PlannedCharge>();
    is_choice::<Objective>();
    is_choice::<Method>();
};

#[test]
fn the_defaults_stay() {
    assert_eq!((Objective::default(), Method::default()), (Objective::Slack, Method::Fast));
    let options = Options::default();
    assert_eq!((options.objective, options.method), (Objective::Slack, Method::Fast));
    assert_eq!((options.time_limit, options.iterations, options.threads), (None, None, None));
    assert_eq!((options.first, options.seed), (false, 0));
}

const NEEDS_A_CHARGE: &str = "
map: 'EXAMPLES/small.map'
locations: {dock: {cell: [2, 8]}, rack: {cell: [3, 0]}}
chargers: [dock]
agvs: [{id: agv1, at: dock, battery: 0.05}]
tasks: [{id: t1, pickup: rack, dropoff: dock}]
";

#[test]
fn a_serialized_plan_keeps_its_keys() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scenario.yaml");
    std::fs::write(&path, NEEDS_A_CHARGE.replace("EXAMPLES", concat!(env!("CARGO_MANIFEST_DIR"), "/examples")))
        .unwrap();
    let mut options = Options::default();
    options.iterations = Some(100);
    let json = serde_json::to_value(plan(&Scenario::load(path).unwrap(), &options)).unwrap();

    let released = [
        ("", "score lower_bound late_groups empty_travel first_on_time_seconds search_seconds iterations"),
        ("/agvs/0", "id"),
        ("/agvs/0/tasks/0", "id start loaded finish pickup dropoff late"),
        ("/agvs/0/charges/0", "charger start finish"),
    ];
    for (parent, keys) in released {
        for key in keys.split(' ') {
            assert!(json.pointer(&format!("{parent}/{key}")).is_some(), "{parent}/{key} is missing from {json}");
        }
    }
}
