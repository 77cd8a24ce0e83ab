//! The empty trips of a slice.

/// The position of a node in its slice. The starts of the routes come first, then the visits in the order of time,
/// and then what follows the slice in each route.
pub type NodeId = u32;

/// The empty trip from a node to the next one.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub struct Link {
    pub row: u32,
    pub column: u32,
    pub trip: f32,
    /// What one more millisecond of the trip would cost.
    pub marginal_cost: f32,
    pub free_at: f32,
    /// The cost of the trip and of all that follows it.
    pub cost: f32,
    pub route: u32,
    pub next: NodeId,
}

/// The travel times at one pace.
#[derive(Clone, Copy)]
pub struct Trips<'a> {
    pub table: &'a [u32],
    pub pace: f32,
}

impl Trips<'_> {
    #[inline(always)]
    pub fn between(&self, row: u32, column: u32) -> f32 {
        self.pace * self.table[(row + column) as usize] as i32 as f32
    }
}
