//! The maximum and minimum of two floats, for the inner loops.

/// Like `f32::max`, but one instruction, because it does not handle NaN. No time in the search is NaN.
#[inline(always)]
pub fn max<F: PartialOrd>(one: F, other: F) -> F {
    if one > other { one } else { other }
}

#[inline(always)]
pub fn min<F: PartialOrd>(one: F, other: F) -> F {
    if one < other { one } else { other }
}
