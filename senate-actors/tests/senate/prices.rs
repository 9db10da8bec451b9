//! Standing prices, where they meet batches, eager pace and an idle cluster.
