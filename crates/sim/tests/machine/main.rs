//! Tests of the whole machine through its public interface.

mod caches;
mod coherent;
mod engines;
mod generator;
mod htm;
mod interrupts;
mod random_data;
mod reservations;
mod store_buffers;
mod support;
mod tiled;
mod timing;
