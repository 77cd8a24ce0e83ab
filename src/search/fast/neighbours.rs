//! Granular neighbourhoods. A stop's neighbours are a few stops that it could well follow, because they end near
//! its pickup and at about the right time.

use rand::RngExt;

use super::ids::StopId;
use super::parameters::Parameters;
use super::route_array::RouteArray;
use crate::model::LocationId;
use crate::search::Random;

const NEIGHBOURS: usize = 16;
/// A tournament has at most one contestant for this many stops in its window. With more contestants, the same few
/// stops would win every tournament.
const STOPS_PER_CONTESTANT: usize = 6;

/// The slots of all stops that others can follow, in the order of their finish.
pub fn in_order_of_time(array: &RouteArray) -> Vec<u32> {
    let slots = array.routes.iter().flat_map(|route| route.head..route.end);
    let mut timed: Vec<(f32, u32)> = slots.map(|slot| (array.stops[slot].finish, slot as u32)).collect();
    timed.sort_by(|a, b| a.0.total_cmp(&b.0));
    timed.into_iter().map(|(_, slot)| slot).collect()
}

pub struct Neighbours(Vec<[StopId; NEIGHBOURS]>);

impl Neighbours {
    /// Chooses each neighbour by a tournament among a random sample of stops. That costs far less than ranking all
    /// stops by distance, and it gives different neighbours in each epoch. Each sample comes from a window of stops
    /// that finish at about the same time. The windows widen geometrically from the first neighbour to the last.
    pub fn choose(array: &RouteArray, order: &[u32], parameters: &Parameters, random: &mut Random) -> Self {
        let travel = &array.problem.travel;
        let count = order.len();
        let stops = || order.iter().map(|&slot| &array.stops[slot as usize]);
        let ids: Vec<StopId> = stops().map(|stop| stop.id).collect();
        let rows: Vec<u32> = stops().map(|stop| stop.row).collect();
        let dropoffs: Vec<u32> = rows.iter().map(|row| row / travel.locations() as u32).collect();
        let [narrowest, widest] =
            parameters.neighbour_windows.map(|rounds| ((rounds * array.routes.len() as f64) as usize).max(8));
        let widening =
            (widest.max(narrowest).min(count) as f64 / narrowest.min(count) as f64).powf(1.0 / (NEIGHBOURS - 1) as f64);
        let widths: [usize; NEIGHBOURS] =
            std::array::from_fn(|slot| ((narrowest as f64 * widening.powi(slot as i32)) as usize).clamp(1, count));
        let mut neighbours = vec![[StopId::default(); NEIGHBOURS]; array.slots.len()];
        for (rank, &slot) in order.iter().enumerate() {
            let stop = &array.stops[slot as usize + 1];
            // Reading the table along a row is much quicker than down a column. So if trips take about as long both
            // ways, the trips from the pickup stand in for the trips to it.
            let (origins, trips) = match travel.is_nearly_symmetric() {
                true => (&dropoffs, travel.row(LocationId(stop.column))),
                false => (&rows, &array.table[stop.column as usize..]),
            };
            for (neighbour, width) in neighbours[stop.id.index()].iter_mut().zip(widths) {
                let tournament_size = (width / STOPS_PER_CONTESTANT).clamp(1, parameters.tournament_size);
                let offset = (u64::from(random.random::<u32>()) * (width - tournament_size + 1) as u64) >> 32;
                let first = rank.saturating_sub(width / 2).min(count - width) + offset as usize;
                // The trip is in the high bits and the id in the low ones, so the minimum is the nearest stop. The
                // top bit makes the stop lose as its own neighbour.
                let contestants =
                    origins[first..first + tournament_size].iter().zip(&ids[first..]).map(|(&origin, &id)| {
                        u64::from(trips[origin as usize] | u32::from(id == stop.id) << 31) << 32 | u64::from(id.0)
                    });
                *neighbour = StopId(contestants.fold(u64::MAX, u64::min) as u32);
            }
        }
        Self(neighbours)
    }

    #[inline(always)]
    pub fn pick(&self, id: StopId, chance: u8) -> StopId {
        self.0[id.index()][usize::from(chance) % NEIGHBOURS]
    }
}
