//! How the distance between two facilities is measured.

use std::sync::Arc;

use crate::sites::Metric;
use crate::spaces::Shape;

pub trait Spacing: Send + Sync {
    /// The distance between two locations. Beyond the separation, any longer length will do.
    fn between(&self, a: &[f64], b: &[f64]) -> f64;

    /// Rows of one number for each pair of vertices, `b`'s changing fastest. Each combines to at
    /// least 0 wherever the two facilities are `least` apart.
    fn surpluses(&self, a: &Shape, b: &Shape, least: f64) -> Vec<f64>;
}

impl Metric {
    pub fn spacing(self) -> Arc<dyn Spacing> {
        Arc::new(self)
    }
}

impl Spacing for Metric {
    fn between(&self, a: &[f64], b: &[f64]) -> f64 {
        Metric::between(*self, a, b)
    }

    fn surpluses(&self, a: &Shape, b: &Shape, least: f64) -> Vec<f64> {
        self.surplus(a, b, least)
    }
}
