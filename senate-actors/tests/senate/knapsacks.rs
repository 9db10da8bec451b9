//! Batches that are small enough to have a known best answer.
