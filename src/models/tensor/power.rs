//! Power iterations, which climb from given vectors to a local maximum of |λ|.

use super::Tensor;

const MOST_ITERATIONS: usize = 2000;

/// The vectors have settled once no step is longer than this.
const SETTLED: f64 = 1e-12;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// The unit vector along `vector`, or any one if it has no direction.
fn unit(vector: &[f64]) -> Vec<f64> {
    match dot(vector, vector) {
        square if square.is_normal() => vector.iter().map(|value| value / square.sqrt()).collect(),
        _ => vec![(vector.len() as f64).sqrt().recip(); vector.len()],
    }
}

/// λ ≥ 0 and one vector for each mode, by maximising over one at a time, beginning with `first`.
pub fn alternate(tensor: &Tensor, start: &[Vec<f64>], first: usize) -> (f64, Vec<Vec<f64>>) {
    let (mut vectors, mut lambda): (Vec<_>, _) = (start.iter().map(|vector| unit(vector)).collect(), 0.0);
    for _ in 0..MOST_ITERATIONS {
        let mut step: f64 = 0.0;
        for mode in (first..tensor.order()).chain(0..first) {
            let image = tensor.contract(mode, |other| &vectors[other]);
            let next = unit(&image);
            (lambda, step) = (dot(&image, &next), step.max(distance(&next, &vectors[mode])));
            vectors[mode] = next;
        }
        if step <= SETTLED {
            break;
        }
    }
    (lambda, vectors)
}

/// λ and the vector of a symmetric tensor. A shift damps the steps, and grows if one loses.
pub fn shifted(tensor: &Tensor, start: &[f64]) -> (f64, Vec<f64>) {
    let evaluate = |x: Vec<f64>| {
        let image = tensor.contract(0, |_| &x);
        (dot(&image, &x), image, x)
    };
    let (mut lambda, mut image, mut x) = evaluate(unit(start));
    let (sign, mut shift) = (lambda.signum(), dot(&image, &image).sqrt() * tensor.order() as f64 / 2.0);
    for _ in 0..MOST_ITERATIONS {
        let next: Vec<f64> = image.iter().zip(&x).map(|(image, x)| sign * image + shift * x).collect();
        let next = evaluate(unit(&next));
        let step = distance(&next.2, &x);
        // Near the top, λ changes by less than its rounding while x still improves.
        if sign * next.0 >= sign * lambda * (1.0 - 1e-13) {
            (lambda, image, x) = next;
        } else {
            shift *= 2.0;
        }
        if step <= SETTLED {
            break;
        }
    }
    (lambda, x)
}
