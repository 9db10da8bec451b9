//! Settings that are refused, and settings that have no effect.
