//! Sums and products, added up anew by columns.
//!
//! `network` finds the bootstraps that together only add digits with carries. `products` rewrites
//! the products of two digits among those, `heap` adds them all in as few rotations as it can, and
//! `rebuild` keeps the result if it is the cheaper.

mod heap;
mod network;
mod products;
mod rebuild;

pub(super) use rebuild::rebuild_sums;
