//! The hot loops of branch and price, for any number of facilities.
//!
//! A *column* is a place for a facility, with its cost cᵢ for each demand point. At prices λ its
//! *profit* is Σ max(0, λᵢ − cᵢ), and no choice costs less than Σ λᵢ less the greatest total profit
//! of a choice that the [`counts`] allow. [`dual`] looks for good prices, [`pricing`] bounds the
//! profits, and [`heuristics`] look for good choices. All see the problem as one of the [`sources`].
//! [`facilities`] may cost something and have capacities, which makes a profit a [`knapsack`].

pub mod capacities;
pub mod counts;
pub mod dual;
pub mod facilities;
pub mod heuristics;
pub mod knapsack;
mod lbfgs;
pub mod meter;
pub mod pricing;
mod shares;
pub mod sources;
pub mod tree;
