//! Partitions of the rows of a matrix with a small sum of squared distances to the groups' means.

use crate::Factor;
use fastrand::Rng;

/// Moves end long before this, unless rounding makes them cycle.
const MOST_SWEEPS: usize = 200;

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// Labels by the nearest of k centres, drawn as in k-means++. No group is empty. Needs 1 ≤ k ≤ n.
pub fn seed(points: &Factor, k: usize, rng: &mut Rng) -> Vec<usize> {
    let n = points.nrows();
    let (mut labels, mut distances) = (vec![0; n], vec![f64::INFINITY; n]);
    let mut others: Vec<usize> = (0..n).collect();
    rng.shuffle(&mut others);
    for group in 0..k {
        let mut left = rng.f64() * others.iter().map(|&i| distances[i]).sum::<f64>();
        let drawn = others.iter().position(|&i| {
            left -= distances[i];
            left < 0.0
        });
        let centre = others.swap_remove(drawn.unwrap_or(0));
        labels[centre] = group;
        for &i in &others {
            let distance = squared_distance(points.row(i), points.row(centre));
            if distance < distances[i] {
                (labels[i], distances[i]) = (group, distance);
            }
        }
    }
    labels
}

/// Moves single points while that helps (Hartigan's rule), and returns the sum of squares.
pub fn improve(points: &Factor, k: usize, labels: &mut [usize]) -> f64 {
    for _ in 0..MOST_SWEEPS {
        let (mut groups, mut has_moved) = (Groups::new(points, k, labels), false);
        for (i, label) in labels.iter_mut().enumerate() {
            if let Some(better) = groups.better_than(*label, points.row(i)) {
                groups.add(*label, points.row(i), -1.0);
                groups.add(better, points.row(i), 1.0);
                (*label, has_moved) = (better, true);
            }
        }
        if !has_moved {
            break;
        }
    }
    let means = Groups::new(points, k, labels).means;
    labels.iter().enumerate().map(|(i, &label)| squared_distance(points.row(i), means.row(label))).sum()
}

struct Groups {
    sizes: Vec<f64>,
    means: Factor,
}

impl Groups {
    fn new(points: &Factor, k: usize, labels: &[usize]) -> Self {
        let mut groups = Self { sizes: vec![0.0; k], means: Factor::zeros(k, points.ncols()) };
        labels.iter().enumerate().for_each(|(i, &label)| groups.add(label, points.row(i), 1.0));
        groups
    }

    /// Adds a point, or with a `count` of −1 takes it out.
    fn add(&mut self, group: usize, point: &[f64], count: f64) {
        self.sizes[group] += count;
        let share = count / self.sizes[group];
        self.means.row_mut(group).iter_mut().zip(point).for_each(|(mean, x)| *mean += share * (x - *mean));
    }

    /// The group that gains most from taking `point` from `home`, which must not become empty.
    fn better_than(&self, home: usize, point: &[f64]) -> Option<usize> {
        let change = |group: usize, count: f64| {
            squared_distance(point, self.means.row(group)) * self.sizes[group] / (self.sizes[group] + count)
        };
        let others = (0..self.sizes.len()).filter(|&group| group != home);
        let (best, rise) =
            others.map(|group| (group, change(group, 1.0))).min_by(|a, b| a.1.total_cmp(&b.1))?;
        (self.sizes[home] > 1.0 && rise < change(home, -1.0)).then_some(best)
    }
}
