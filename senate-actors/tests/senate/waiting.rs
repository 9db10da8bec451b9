//! Waiting for a senate: deadlines, listeners and code that does not return.
