pub use election::{Contest, ElectionRule, Entrant};
