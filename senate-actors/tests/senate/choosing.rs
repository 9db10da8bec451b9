//! How a tenant chooses among places, and what it is told when it finds none.
