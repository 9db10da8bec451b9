//! Senates of several hosts, without a server.

mod agreement;
mod cluster;
mod committees;
mod faults;
mod fixtures;
mod forgery;
mod leases;
mod stored;
