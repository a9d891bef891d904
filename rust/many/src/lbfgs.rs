//! Limited-memory BFGS (Nocedal, 1980), to maximise a smooth concave function.

use std::collections::VecDeque;

const MEMORY: usize = 8;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Several partial sums let the compiler use vectors.
    let ((a, rest_a), (b, rest_b)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    a.iter().zip(b).for_each(|(a, b)| (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]));
    sums.iter().sum::<f64>() + rest_a.iter().zip(rest_b).map(|(a, b)| a * b).sum::<f64>()
}

fn add(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}

/// Climbs from `x` for at most `steps`. `function` gives the value and the gradient, or `None` to
/// stop. `softness` is about the inverse of the curvature along each coordinate.
pub fn maximise(
    x: &mut Vec<f64>,
    softness: &[f64],
    steps: usize,
    mut function: impl FnMut(&[f64]) -> Option<(f64, Vec<f64>)>,
) -> Option<()> {
    let (mut value, mut gradient) = function(x)?;
    // Each step, the fall of the gradient along it, and their product.
    let mut history = VecDeque::<(Vec<f64>, Vec<f64>, f64)>::new();
    let mut scale = 0.5;
    for _ in 0..steps {
        let (mut direction, mut shares) = (gradient.clone(), Vec::new());
        for (step, fall, curvature) in history.iter().rev() {
            let share = dot(step, &direction) / curvature;
            add(&mut direction, -share, fall);
            shares.push(share);
        }
        direction.iter_mut().zip(softness).for_each(|(along, soft)| *along *= scale * soft);
        for ((step, fall, curvature), share) in history.iter().zip(shares.iter().rev()) {
            let share = share - dot(fall, &direction) / curvature;
            add(&mut direction, share, step);
        }

        let (slope, mut length) = (dot(&gradient, &direction), 1.0);
        let (next, reached, new_gradient) = loop {
            if !(length * slope > 1e-15 * value.abs() && length > 1e-6) {
                return None;
            }
            let mut next = x.clone();
            add(&mut next, length, &direction);
            let (reached, new_gradient) = function(&next)?;
            if reached >= value + 1e-4 * length * slope {
                break (next, reached, new_gradient);
            }
            length *= 0.3;
        };
        direction.iter_mut().for_each(|along| *along *= length);
        add(&mut gradient, -1.0, &new_gradient);
        let curvature = dot(&direction, &gradient);
        if curvature > 1e-3 * length * slope {
            let fall = gradient.iter().zip(softness).map(|(fall, soft)| fall * fall * soft);
            scale = curvature / fall.sum::<f64>();
            history.push_back((direction, gradient, curvature));
            history.drain(..history.len().saturating_sub(MEMORY));
        } else {
            scale *= 3.0 * length;
        }
        (*x, value, gradient) = (next, reached, new_gradient);
    }
    Some(())
}
