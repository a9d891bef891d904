//! Branch and bound for facility location, with bounds that hold in floating point.
//!
//! [`problem::Problem`] describes what to solve, and assembles a [`placement::Placement`] from a
//! space of cells ([`spaces`]), a way to measure ([`sites`]) and an objective ([`bounds`]).
//! [`search::search`] runs it.

pub mod bounds;
pub mod linked;
pub mod listed;
pub mod network;
pub mod placement;
pub mod problem;
pub mod rounding;
pub mod search;
pub mod simd;
pub mod sites;
pub mod spaces;
