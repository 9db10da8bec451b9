//! A price that keeps moving one way speeds up, and one that turns slows down.

use super::tuning::TUNING;

#[derive(Clone, Copy, Debug)]
pub(super) struct Momentum {
    speed: f64,
    last_excess: f64,
}

impl Momentum {
    pub(super) const AT_REST: Self = Self { speed: 1.0, last_excess: 0.0 };

    /// Takes in a poll's excess demand at this price, and returns it times the speed that it leads to.
    pub(super) fn follow(&mut self, excess: f64, price: f64) -> f64 {
        // A price of zero cannot fall, so it gathers no speed while there is room to spare.
        let moving = if price == 0.0 { excess.max(0.0) } else { excess };
        if moving * self.last_excess > 0.0 {
            self.speed = (self.speed * TUNING.speed_up).min(TUNING.top_speed);
        } else if excess * self.last_excess < 0.0 {
            self.speed = (self.speed * TUNING.slow_down).max(TUNING.least_speed);
        }
        self.last_excess = moving;
        self.speed * excess
    }
}
