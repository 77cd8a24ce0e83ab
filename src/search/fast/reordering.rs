//! The moves by which the order of the groups is annealed. Each changes one stretch of that order.

use rand::RngExt;

use crate::search::Random;

#[derive(Clone, Copy)]
pub enum Reordering {
    HeadToBack,
    BackToHead,
    Exchange,
}

impl Reordering {
    #[inline]
    pub fn random(random: &mut Random) -> Self {
        [Self::HeadToBack, Self::BackToHead, Self::Exchange][random.random_range(0..3)]
    }

    #[inline]
    pub fn apply<T>(self, stretch: &mut [T]) {
        match self {
            Self::HeadToBack => stretch.rotate_left(1),
            Self::BackToHead => stretch.rotate_right(1),
            Self::Exchange => stretch.swap(0, stretch.len() - 1),
        }
    }

    pub fn inverse(self) -> Self {
        match self {
            Self::HeadToBack => Self::BackToHead,
            Self::BackToHead => Self::HeadToBack,
            Self::Exchange => Self::Exchange,
        }
    }
}
