//! The kinds of admission that a user can choose.

use crate::model::keywords;

keywords! {
    /// What a tenant that fits must be worth to be seated.
    #[derive(Default)]
    Admission, "admission" {
        /// Anything.
        #[default]
        FirstCome = "first-come",
        /// The standing price, which the senate learns from past bids.
        Priced = "priced",
    }
}
