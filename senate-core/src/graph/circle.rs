//! Cuts several lists at once into fair samples of them all.
//!
//! Each list is spread evenly around one circle, in its order. Any arc of the circle then holds a stretch
//! of every list, and the same share of each. Committees and districts are both such arcs.

/// The numbers from 0 to 1 in an order in which any few in a row lie far apart. The first is 0.
pub(crate) fn spread_evenly(step: u64) -> f64 {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    (step.wrapping_mul(GOLDEN_RATIO) >> 11) as f64 / (1_u64 << 53) as f64
}

/// The angle, from 0 to 1, of each item of a list. An item takes up as much of the circle as its share of
/// the weights, and `phase`, from 0 to 1, says where within that it lies.
pub(crate) fn angles_on_circle(
    weights: impl Iterator<Item = f64> + Clone,
    phase: f64,
) -> impl Iterator<Item = f64> {
    let total: f64 = weights.clone().sum();
    let mut passed = 0.0;
    weights.map(move |weight| {
        let angle = (passed + phase * weight) / total;
        passed += weight;
        angle
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_item_takes_up_its_share_of_the_circle() {
        let angles: Vec<_> = angles_on_circle([1.0, 2.0, 1.0].into_iter(), 0.5).collect();
        assert_eq!(angles, [0.125, 0.5, 0.875]);
    }

    #[test]
    fn any_hundred_steps_in_a_row_fall_evenly_into_tenths() {
        for first in [0, 7, 1_000_000] {
            let mut counts = [0; 10];
            for step in first..first + 100 {
                counts[(10.0 * spread_evenly(step)) as usize] += 1;
            }
            assert!(counts.iter().all(|count| (8..=12).contains(count)), "{counts:?}");
        }
    }
}
