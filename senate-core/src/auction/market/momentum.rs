//! A price that keeps moving one way speeds up, and one that turns slows down.

use super::tuning::TUNING;

#[derive(Clone, Copy, Debug)]
pub(super) struct Momentum {
    speed: f64,
    last_excess: f64,
}

impl Momentum {
    pub(super) const AT_REST: Self = Self { speed: 1.0, last_excess: 0.0 };

    /// Takes in a poll's excess demand, and returns it times the speed that it leads to.
    pub(super) fn follow(&mut self, excess: f64) -> f64 {
        if excess * self.last_excess > 0.0 {
            self.speed = (self.speed * TUNING.speed_up).min(TUNING.top_speed);
        } else if excess * self.last_excess < 0.0 {
            self.speed = (self.speed * TUNING.slow_down).max(TUNING.least_speed);
        }
        self.last_excess = excess;
        self.speed * excess
    }
}
