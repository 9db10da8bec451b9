//! The tests of the public API. They are one program, since each program is compiled and linked anew.

mod alone;
mod bad_heuristics;
mod changes;
mod choosing;
mod common;
mod displacing;
mod embedding;
mod faults;
mod knapsacks;
mod labels;
mod live;
mod network;
mod network_time;
mod packing;
mod precision;
mod prices;
mod progress;
mod promises;
mod quality;
mod restarts;
mod scaling;
mod settings;
mod time;
mod waiting;
