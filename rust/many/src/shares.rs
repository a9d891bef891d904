//! The fractional choice of columns with most entropy, for profits that are given in temperatures.

use std::ops::Range;

use crate::counts::Counts;

/// A column whose profit is this many temperatures below its level has no share to speak of.
pub const COLD: f64 = 14.0;

/// The total of the profits and the entropy, and for each piece the profit of one facility's worth.
pub struct Spread {
    pub total: f64,
    pub levels: Vec<f64>,
}

/// A column may hold any number of facilities. One without a heat is known to be cold.
pub fn unlimited(
    counts: &Counts,
    pieces: &[usize],
    heats: &[Option<f64>],
    shares: &mut [f64],
) -> Spread {
    let count = counts.pieces();
    let (mut tops, mut sums) = (vec![f64::NEG_INFINITY; count], vec![0.0; count]);
    let known = || heats.iter().zip(pieces).map(|(heat, &k)| (heat.unwrap_or(f64::MIN), k));
    known().for_each(|(heat, k)| tops[k] = tops[k].max(heat));
    for (share, (heat, k)) in shares.iter_mut().zip(known()) {
        let warm = heat > f64::MIN && heat > tops[k] - COLD - 4.0;
        *share = if warm { (heat - tops[k]).exp() } else { 0.0 };
        sums[k] += *share;
    }
    // Heats are huge, so they are counted from the top, which keeps the total precise.
    let top = tops.iter().copied().fold(f64::MIN, f64::max);
    let sizes: Vec<f64> = (0..count).map(|k| tops[k] - top + sums[k].ln()).collect();
    let shifts = counts.spread(&sizes, top);
    let held = |k: usize| if sums[k] > 0.0 { (sizes[k] + shifts[k]).exp() } else { 0.0 };
    let held: Vec<f64> = (0..count).map(held).collect();
    for (share, &k) in shares.iter_mut().zip(pieces) {
        *share = noticeable(if held[k] > 0.0 { *share * held[k] / sums[k] } else { 0.0 });
    }
    let entropy: f64 = (0..count).filter(|&k| held[k] > 0.0).map(|k| held[k] * shifts[k]).sum();
    let total = nearly_whole(held.iter().sum()) * (top + 1.0) - entropy;
    Spread { total, levels: shifts.iter().map(|shift| top - shift).collect() }
}

/// A column holds one facility at most, so its share is the logistic function of heat and shift.
pub fn single(
    counts: &Counts,
    pieces: &[usize],
    heats: &[Option<f64>],
    shares: &mut [f64],
) -> Spread {
    let mut members = vec![Vec::new(); counts.pieces()];
    heats.iter().zip(pieces).for_each(|(heat, &k)| members[k].extend(heat));
    let shifts =
        counts.shifts(0.0, |count, limits, within| shift_for(count, &members, limits, within));
    // Pieces that share a shift hold a whole number together, unless no rule has set that shift.
    let (mut total, mut surplus) = (0.0, vec![0.0; shifts.len()]);
    let leaders: Vec<_> =
        shifts.iter().map(|t| shifts.iter().position(|other| other == t)).collect();
    for ((share, heat), &k) in shares.iter_mut().zip(heats).zip(pieces) {
        *share = 0.0;
        if let Some(heat) = heat {
            let z = heat + shifts[k];
            total += (-z.abs()).exp().ln_1p() + if z > 0.0 { *heat } else { 0.0 };
            surplus[leaders[k].unwrap_or(k)] += f64::from(z > 0.0) - logistic(z);
            *share = noticeable(logistic(z));
        }
    }
    let owed = surplus.iter().zip(&shifts).filter(|(surplus, _)| surplus.round() != 0.0);
    total += owed.map(|(surplus, shift)| surplus.round() * shift).sum::<f64>();
    Spread { total, levels: shifts.iter().map(|shift| -shift).collect() }
}

/// The shift at which some `pieces` hold `count` facilities together, or come nearest to that.
fn shift_for(count: f64, members: &[Vec<f64>], limits: &[[f64; 2]], pieces: Range<usize>) -> f64 {
    let held = |t: f64| {
        let (mut sum, mut slope) = (0.0, 0.0);
        for k in pieces.clone() {
            let own = t.max(limits[k][0]).min(limits[k][1]);
            for share in members[k].iter().map(|heat| logistic(heat + own)) {
                sum += share;
                slope += if own == t { share * (1.0 - share) } else { 0.0 };
            }
        }
        (sum - count, slope)
    };
    let mut heats: Vec<f64> = members[pieces.clone()].concat();
    heats.sort_unstable_by(|a, b| b.total_cmp(a));
    if count == 0.0 || count >= heats.len() as f64 {
        return if count == 0.0 { f64::NEG_INFINITY } else { f64::INFINITY };
    }
    let (mut low, mut high) = (-heats[0] - 50.0, -heats[heats.len() - 1] + 50.0);
    let mut t = -f64::midpoint(heats[count as usize - 1], heats[count as usize]);
    for _ in 0..80 {
        let (excess, slope) = held(t);
        if excess.abs() < 1e-9 {
            break;
        }
        *(if excess < 0.0 { &mut low } else { &mut high }) = t;
        let newton = t - excess / slope;
        t = if low < newton && newton < high { newton } else { f64::midpoint(low, high) };
    }
    t
}

fn logistic(z: f64) -> f64 {
    if z.abs() > 36.0 { f64::from(z > 0.0) } else { 1.0 / (1.0 + (-z).exp()) }
}

fn noticeable(share: f64) -> f64 {
    if share > 1e-7 { share } else { 0.0 }
}

fn nearly_whole(count: f64) -> f64 {
    if (count - count.round()).abs() < 1e-9 { count.round() } else { count }
}
