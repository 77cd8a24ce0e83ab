//! Finds the order in which to serve the groups, by annealing on a coarse model: the fleet is one fast machine, and
//! each group also takes up its busiest location for as long as its dwells there need.

use rand::RngExt;
use rustc_hash::FxHashMap;

use super::worker::{Stage, Worker};
use crate::model::{LocationId, Millis, Problem};
use crate::search::Timetable;
use crate::search::fast::cooling::{GeometricSchedule, accepted_rise};
use crate::search::fast::float::max;
use crate::search::fast::reordering::Reordering;

/// How many places a group may jump at once.
const LONGEST_JUMP: usize = 30;
const MOVES_BETWEEN_CHECKS: usize = 32;
/// Serving this many batches takes about as long as one try of a move in a slice.
const BATCHES_PER_TRY: usize = 40;
/// The cost of a millisecond of lateness, where a millisecond less of slack costs 1.
const LATENESS_PENALTY: f64 = 50.0;
/// A group that is late in the present plan counts this many times as much, so that it outweighs others' promises.
const LATE_GROUP_FACTOR: f64 = 30.0;
/// The empty trip to expect before each job, in typical trips.
const EMPTY_TRIP: f64 = 0.5;
/// A group takes up its port this many times as long as its dwells do, because no vehicle comes just on the dot.
const PORT_IDLING: f64 = 1.15;
/// In the mean time for which a group takes up the fleet.
const TEMPERATURE: GeometricSchedule = GeometricSchedule(1.0, 0.03);

/// A group as one piece of work. Times are milliseconds.
#[derive(Clone, Copy, Default)]
struct Batch {
    group: u32,
    /// Its busiest location, numbered among those of all batches.
    port: usize,
    /// For how long it takes up that location.
    port_time: f64,
    /// For how long it would take up the whole fleet.
    fleet_time: f64,
    /// When its first job can end.
    opens: f64,
    /// From when its last job begins until it ends.
    tail: f64,
    due: f64,
    slack_weight: f64,
    lateness_penalty: f64,
}

/// Gives the jobs that `settled` has not timed, in the order in which they should be done, which interleaves the
/// groups that are served side by side. It starts from the order of the groups in the worker's plan.
pub fn jobs_in_order(worker: &mut Worker, settled: &Timetable, stage: Stage) -> Vec<u32> {
    let Worker { problem, reference, trip, .. } = *worker;
    let is_left = |job: u32| settled.finish[job as usize] == Millis::NEVER;
    let mut members = vec![Vec::new(); problem.groups.len()];
    for (number, job) in (0_u32..).zip(&problem.jobs).filter(|&(number, _)| is_left(number)) {
        members[job.group as usize].push(number);
    }
    members.iter_mut().for_each(|jobs| jobs.sort_by_key(|&job| reference.finish[job as usize]));
    let mut model = Model::new(problem, settled, &members, trip.scaled(EMPTY_TRIP));
    model.batches.sort_by_key(|batch| {
        let jobs = &members[batch.group as usize];
        reference.finish[jobs[jobs.len() / 2] as usize]
    });
    if problem.has_promises() {
        let late = model.batches.iter_mut().filter(|batch| reference.overrun[batch.group as usize] > Millis::ZERO);
        late.for_each(|batch| batch.lateness_penalty *= LATE_GROUP_FACTOR);
    }
    model.anneal(worker, stage);

    let mut targets = Vec::with_capacity(problem.jobs.len());
    model.serve(|batch, begins, ends| {
        let jobs = &members[batch.group as usize];
        let step = (ends - begins) / jobs.len() as f64;
        targets.extend(jobs.iter().zip(0..).map(|(&job, rank)| (begins + step * (0.5 + f64::from(rank)), job)));
    });
    targets.sort_by(|a, b| a.0.total_cmp(&b.0));
    let done = (0..problem.jobs.len() as u32).filter(|&job| !is_left(job));
    let mut order = problem.precedence.sorted(done.chain(targets.into_iter().map(|(_, job)| job)).collect());
    order.retain(|&job| is_left(job));
    order
}

struct Model {
    batches: Vec<Batch>,
    /// When each port is free.
    ports: Vec<f64>,
    /// When the fleet is free, on average.
    fleet_free_at: f64,
}

impl Model {
    fn new(problem: &Problem, settled: &Timetable, members: &[Vec<u32>], empty_trip: Millis) -> Self {
        let rate: f64 = problem.vehicles.iter().map(|vehicle| 1.0 / vehicle.pace.factor()).sum();
        let mut ports = FxHashMap::default();
        let mut batches = Vec::new();
        for (group, numbers) in members.iter().enumerate().filter(|(_, numbers)| !numbers.is_empty()) {
            let jobs = || numbers.iter().map(|&job| &problem.jobs[job as usize]);
            let work: Millis = jobs().map(|job| empty_trip + problem.usual_work(job) + job.congestion.total()).sum();
            let (port, port_time) = busiest_location(problem, numbers);
            let known_ports = ports.len();
            let about = &problem.groups[group];
            let tail = work.0 as f64 / numbers.len() as f64 / 2.0;
            let opens = jobs().map(|job| job.earliest.0 as f64).sum::<f64>() / numbers.len() as f64;
            batches.push(Batch {
                group: group as u32,
                port: *ports.entry(port).or_insert(known_ports),
                port_time: port_time * PORT_IDLING,
                fleet_time: work.0 as f64 / rate,
                opens: jobs().map(|job| job.release.0 as f64).fold(opens - tail, f64::max),
                tail,
                due: (jobs().map(|job| job.latest).min().unwrap_or(Millis::NEVER) + about.aim.most.min(Millis::ZERO)).0
                    as f64,
                slack_weight: about.slack_weight(),
                lateness_penalty: LATENESS_PENALTY * (about.weight as f64).sqrt(),
            });
        }
        let free_at: Millis = settled.vehicles.iter().map(|vehicle| vehicle.free_at).sum();
        Self { batches, ports: vec![0.0; ports.len()], fleet_free_at: free_at.0 as f64 / problem.vehicles.len() as f64 }
    }

    /// Serves the batches in their order, and tells `served` from when to when each takes.
    #[inline]
    fn serve(&mut self, mut served: impl FnMut(&Batch, f64, f64)) {
        let mut fleet = self.fleet_free_at;
        self.ports.fill(fleet);
        for batch in &self.batches {
            // A batch that its port slows down is served beside those before and after it.
            let overlap = max(batch.port_time - batch.fleet_time, 0.0) / 2.0;
            let begins = max(max(self.ports[batch.port], batch.opens), fleet - overlap);
            fleet = max(fleet, begins) + batch.fleet_time;
            self.ports[batch.port] = begins + batch.port_time;
            served(batch, begins, max(begins + batch.port_time, fleet));
        }
    }

    fn cost(&mut self) -> f64 {
        let mut cost = 0.0;
        self.serve(|batch, _, ends| {
            let lateness = ends + 2.0 * batch.tail - batch.due;
            cost += batch.slack_weight * ends + if lateness > 0.0 { batch.lateness_penalty * lateness } else { 0.0 };
        });
        cost
    }

    fn anneal(&mut self, worker: &mut Worker, stage: Stage) {
        let count = self.batches.len();
        let unit = self.batches.iter().map(|batch| batch.fleet_time).sum::<f64>() / count as f64;
        let mut cost = self.cost();
        let mut best = (cost, self.batches.clone());
        let mut progress = worker.spend(0, stage);
        while progress < 1.0 && count > 1 {
            let temperature = unit * TEMPERATURE.at(progress);
            let random = &mut worker.random;
            for _ in 0..MOVES_BETWEEN_CHECKS {
                let first = random.random_range(0..count - 1);
                let reach = random.random_range(1..=LONGEST_JUMP.min(count - 1 - first));
                let stretch = first..=first + random.random_range(1..=reach);
                let reordering = Reordering::random(random);
                reordering.apply(&mut self.batches[stretch.clone()]);
                let new = self.cost();
                if new - cost <= accepted_rise(temperature, random) {
                    cost = new;
                } else {
                    reordering.inverse().apply(&mut self.batches[stretch]);
                }
            }
            if cost < best.0 {
                best = (cost, self.batches.clone());
            }
            progress = worker.spend((MOVES_BETWEEN_CHECKS * count.div_ceil(BATCHES_PER_TRY)) as u64, stage);
        }
        self.batches = best.1;
    }
}

/// The location that these jobs take up for longest, and for how many milliseconds.
fn busiest_location(problem: &Problem, jobs: &[u32]) -> (LocationId, f64) {
    let mut times: FxHashMap<LocationId, f64> = FxHashMap::default();
    for job in jobs.iter().map(|&job| &problem.jobs[job as usize]) {
        for (at, dwell) in [(job.pickup, problem.load_time), (job.dropoff, problem.handling - problem.load_time)] {
            let capacity = problem.reservations.as_ref().and_then(|reservations| reservations.capacity(at));
            let time = capacity.map(|capacity| (dwell + capacity.changeover).0 as f64 / f64::from(capacity.agvs));
            *times.entry(at).or_default() += time.unwrap_or_default();
        }
    }
    times.into_iter().max_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0))).unwrap_or_default()
}
