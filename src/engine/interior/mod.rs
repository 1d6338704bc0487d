//! The interior engine: a homogeneous self-dual method, for problems whose Newton system can be factored.

mod columns;
mod newton;
mod orthogonal;
mod path;
mod refine;
mod scaling;
mod system;

use crate::cone::{BlockMatrix, Side};
use crate::engine::{Budget, Engine, Flow, Origin, Outcome, Run};
use crate::linalg::spd::Shape;
use crate::linalg::{Real, vector};
use crate::operator::{LinearConstraintMap, RowTerms, SparseRows};
use crate::problem::{Data, Phase, Point, Primal, Quality, Units};
use columns::Borders;
use faer::fx128;
use path::{Conic, InteriorPoint, Path};
use system::Layout;

/// The iterations that a run is expected to take.
const TYPICAL_ITERATIONS: f64 = 20.0;

/// The factor by which one of its last iterations is expected to cut the error.
const TYPICAL_GAIN: f64 = 5.0;

/// The most numbers that the Newton system may take.
const MOST_STORED: f64 = 4e8;

/// How far beyond the data's size the first X and Z are. C says less of Z than b does of X.
const MARGINS: [f64; 2] = [30.0, 1000.0];

/// A closer beginning saves a sixth of the steps, and fails more often.
const CLOSE_MARGINS: [f64; 2] = [3.0, 3.0];

/// It is tried if a second run would cost no more than this…
const SECOND_RUN_WORK: f64 = 1e11;

/// …and no constant is below this share of the largest.
const CLEAR_SHARE: f64 = 1e-4;

/// Double-double numbers are this many times as slow, and a run in them may be expected to cost this much.
const DOUBLE_DOUBLE_SLOWDOWN: f64 = 40.0;
const DOUBLE_DOUBLE_WORK: f64 = 1e11;

/// They take over once two directions in a row have errors of this many times what would be harmless.
const HANDED_OVER: f64 = 10.0;

/// A system with its dense columns taken back in is affordable at this much for an iteration.
const JOINED_WORK: f64 = 1e10;

/// Probing a map for its rows is worth this much, whatever has been spent.
const PROBING_WORK: f64 = 2e10;

/// Iterations in which the errors, relative to the point's size, do not fall before a run is given up.
const PATIENCE: usize = 6;

/// While the gap is above this, a fall in ⟨X,Z⟩ counts as progress too.
const SATURATED_GAP: f64 = 0.3;

/// The share of the relative ⟨X,Z⟩ that stands for η_c.
const INNER_SHARE: f64 = 0.1;

/// Once the relative ⟨X,Z⟩ is below this, the problem is taken to be feasible.
const NEAR: f64 = 0.1;

/// A run ends when a step is no longer than this.
const SHORTEST_STEP: f64 = 1e-4;

/// No run takes more iterations than this.
const MOST_ITERATIONS: usize = 200;

/// The lower bound on the work is sharp if a dense factor costs at most this many times as much, and the rows are this short.
const SHARP_BOUND: f64 = 4.0;
const MOST_TERMS_PER_ROW: usize = 20;

/// A sharp bound that is this many times a rival's work spares the analysis.
const FAR_BEYOND: f64 = 4.0;

/// The system may also take no more than half of the memory.
fn most_stored<T>() -> f64 {
    MOST_STORED.min(0.5 * crate::memory::limit() as f64 / size_of::<T>() as f64)
}

pub struct Interior;

impl Interior {
    /// Whether finding a map's rows by probing, and then a run, would cost no more than a few times `spent`.
    pub fn is_worth_probing<T: Real>(data: &Data<'_, T>, spent: f64) -> bool {
        let m = data.b.len() as f64;
        TYPICAL_ITERATIONS * m * (m * m + data.cone().product_work()) <= PROBING_WORK.max(4.0 * spent)
    }

    /// About how much of an iteration goes to the Newton system, from sizes alone where they leave no doubt.
    pub fn system_share<T: Real>(data: &Data<'_, T>) -> f64 {
        let products = TYPICAL_ITERATIONS * system::PRODUCTS[0] * data.cone().product_work();
        let least = 1.0 - products / Self::least_work(data);
        if least > 0.5 {
            least
        } else {
            layout(data).map_or(1.0, |layout| layout.system_work / layout.work())
        }
    }

    /// As [`Engine::expected_work`], or its lower bound if that is near it and far beyond `rival`. The analysis of a large
    /// system can cost more than the rival's whole run.
    pub fn work_beside<T: Real>(data: &Data<'_, T>, rival: f64) -> Option<f64> {
        let (least, cone) = (Self::least_work(data), data.cone());
        let order = data.b.len() + cone.free_blocks().map(|k| cone.blocks()[k].order()).sum::<usize>();
        let is_sharp = TYPICAL_ITERATIONS * Shape::Dense(order).factor_work() <= SHARP_BOUND * least
            && Shape::Dense(order).stored() <= most_stored::<T>()
            && data.a.terms()?.len() <= MOST_TERMS_PER_ROW * data.b.len();
        if is_sharp && least > FAR_BEYOND * rival { Some(least) } else { Self.expected_work(data) }
    }

    /// A lower bound on [`Engine::expected_work`] that needs no analysis: the rows that touch one matrix all meet.
    pub fn least_work<T: Real>(data: &Data<'_, T>) -> f64 {
        let blocks = data.a.terms().into_iter().flat_map(RowTerms::blocks).zip(data.cone().blocks());
        let (mut seen_in, mut most_rows) = (vec![usize::MAX; data.b.len()], 0);
        for (k, (block, _)) in blocks.enumerate().filter(|(_, (_, block))| block.is_matrix()) {
            let new =
                block.terms.iter().filter(|term| std::mem::replace(&mut seen_in[term.row as usize], k) != k);
            most_rows = most_rows.max(new.count());
        }
        TYPICAL_ITERATIONS
            * (Shape::Dense(most_rows).factor_work() + system::PRODUCTS[0] * data.cone().product_work())
    }
}

fn layout<'a, T: Real>(data: &Data<'a, T>) -> Option<&'a Layout<T>> {
    data.a.layout(|terms| Layout::new(terms, None, most_stored::<T>()))?.as_ref()
}

impl<T: Real> Engine<T> for Interior {
    fn expected_work(&self, data: &Data<'_, T>) -> Option<f64> {
        layout(data).map(|layout| TYPICAL_ITERATIONS * layout.work())
    }

    /// An origin must be a point of this engine.
    fn run(&mut self, run: &mut Run<'_, T>, origin: Option<Origin<T>>, _: Budget) -> Flow<Outcome<T>> {
        Self::run_until(run, origin.and_then(Origin::into_point), 0.0).map(|_| Outcome::STALLED)
    }
}

/// A run of so few flops has no need of another engine's point, if it is safer without.
const SHORT_RUN_WORK: f64 = 1.5e10;

/// From far inside the residuals fall well ahead of the gap, so a slight infeasibility shows before the tolerance is met.
/// From close by they do not. So that is not for a question of feasibility alone, nor for a margin such as P ⪰ 10⁻⁷·I.
fn may_begin_close<T: Real>(data: &Data<'_, T>) -> bool {
    let is_clear = |constants: Vec<f64>| {
        let largest = constants.iter().fold(0.0, |largest, c| c.abs().max(largest));
        let faint = Units::noise::<T>() * largest..CLEAR_SHARE * largest;
        !constants.iter().any(|c| faint.contains(&c.abs()))
    };
    let of_rows = data.b.iter().zip(data.a.norms()).map(|(&b, &norm)| (b / norm).as_f64()).collect();
    let has_objectives = vector::norm(data.b) > 0.0 && data.slack(&vector::zeros(data.b.len())).norm() > 0.0;
    has_objectives && is_clear(of_rows) && is_clear(data.cost_diagonal())
}

impl Interior {
    /// The work that a run is expected to need from this error to the tolerance.
    pub fn remaining_work<T: Real>(data: &Data<'_, T>, error: f64, tolerance: f64) -> f64 {
        layout(data).map_or(0.0, |layout| layout.work() * (error / tolerance).log(TYPICAL_GAIN))
    }

    /// A point inside the cones, made of another engine's by raising X and Z by their typical eigenvalues. It is the warm
    /// start of Skajaa, Andersen and Ye, with the identity sized by the point itself.
    pub fn around<T: Real>(data: &Data<'_, T>, Point { x, y, z }: Point<T>) -> Option<Point<T>> {
        (may_begin_close(data) || Self.expected_work(data)? > SHORT_RUN_WORK).then_some(())?;
        let (cone, z) = (data.cone(), z.unwrap_or_else(|| data.slack(&y)).without_free_blocks());
        let raised = |side: &BlockMatrix<T>, which: Side| {
            let mut inside = side.projection(which).ok()?;
            let unit = BlockMatrix::unit(cone, side.norm() / (cone.order() as f64).sqrt());
            vector::axpy(&mut inside, 1.0, &unit);
            (side.norm() > 0.0).then_some(inside)
        };
        Some(Point::dense(raised(&x.into_matrix(cone), Side::Primal)?, y, raised(&z, Side::Dual)?))
    }

    /// A beginning of about the data's size, if the solve can afford its failure.
    pub fn close_beginning<T: Real>(data: &Data<'_, T>) -> Option<Point<T>> {
        data.a.terms()?;
        may_begin_close(data).then_some(())?;
        (Self.expected_work(data)? <= SECOND_RUN_WORK).then(|| {
            let InteriorPoint { x, y, z, .. } = first_point(data, CLOSE_MARGINS);
            Point::dense(x, y, z)
        })
    }

    /// Returns the point at which it has come to `error`, if it does. A run can go on from there.
    pub fn run_until<T: Real>(
        run: &mut Run<'_, T>,
        from: Option<Point<T>>,
        error: f64,
    ) -> Flow<Option<Point<T>>> {
        let data = run.data;
        if (data.b.len() as f64).powi(2) <= most_stored::<T>() {
            data.a.list_by_probing();
            run.check_clock()?;
        }
        let (Some(layout), Some(terms)) = (layout(&data), data.a.terms()) else {
            run.tally.report.warn("the interior start was skipped: its Schur matrix is too large");
            return Ok(None);
        };
        let conic = conic(&data, data.a.map, layout);
        let resumed = match from {
            Some(Point { x: Primal::Dense(x), y, z: Some(z) }) => {
                let kappa =
                    vector::dot(&x, &z).as_f64().max(f64::MIN_POSITIVE) / data.cone().degree().max(1) as f64;
                Path::new(&conic, InteriorPoint { x, y, z, kappa }).ok()
            }
            _ => None,
        };
        let path = resumed.map_or_else(|| Path::new(&conic, first_point(&data, MARGINS)), Ok)?;
        let is_small = |layout: &Layout<T>| {
            DOUBLE_DOUBLE_SLOWDOWN * TYPICAL_ITERATIONS * layout.work() <= DOUBLE_DOUBLE_WORK
        };
        let roughest = |layout: &Layout<T>| if is_small(layout) { HANDED_OVER } else { f64::INFINITY };
        let may_join =
            layout.is_split() && Layout::<T>::least_joined_work(terms) <= JOINED_WORK.max(layout.work());
        let mut sound =
            follow(run, path, layout.work(), [if may_join { 1.0 } else { roughest(layout) }, error])?;
        if run.tally.least_error <= error {
            return Ok(Some(Point::dense(sound.x, sound.y, sound.z)));
        }
        // Dense columns in the border leave the rest of the system worse conditioned than the whole.
        let joined = (may_join && run.start_iterations_left() > 0)
            .then(|| layout.joined(terms, most_stored::<T>()))
            .flatten();
        if let Some(layout) = &joined {
            let conic = Conic { layout, ..conic };
            sound = follow(run, Path::new(&conic, sound)?, layout.work(), [roughest(layout), 0.0])?;
        }
        let layout = joined.as_ref().unwrap_or(layout);
        if is_small(layout) && run.start_iterations_left() > 0 {
            follow_in_double_double(
                run,
                terms,
                layout.borders,
                &sound,
                DOUBLE_DOUBLE_SLOWDOWN * layout.work(),
            )?;
        }
        Ok(None)
    }
}

fn converted<T: Real, U: Real>(values: &[T]) -> Vec<U> {
    values.iter().map(|value| value.convert()).collect()
}

fn converted_matrix<T: Real, U: Real>(matrix: &BlockMatrix<T>) -> BlockMatrix<U> {
    let mut out = BlockMatrix::zeros(matrix.cone());
    out.iter_mut().zip(matrix.iter()).for_each(|(out, value)| *out = value.convert());
    out
}

fn conic<'a, T: Real, U: Real>(
    data: &Data<'a, T>,
    map: &'a dyn LinearConstraintMap<U>,
    layout: &'a Layout<U>,
) -> Conic<'a, U> {
    let c = converted_matrix(&data.slack(&vector::zeros(data.b.len())));
    Conic { map, layout, b: converted(data.b), c, norms: converted(data.a.norms()), alarm: data.a.alarm }
}

/// Multiples of the identity.
fn first_point<T: Real>(data: &Data<'_, T>, margins: [f64; 2]) -> InteriorPoint<T> {
    let sizes = [margins[0] * data.x_unit, margins[1] * data.z_unit];
    let [x, z] = sizes.map(|size| BlockMatrix::unit(data.cone(), size));
    InteriorPoint { x, y: vector::zeros(data.b.len()), z, kappa: sizes[0] * sizes[1] }
}

#[inline(never)]
fn follow_in_double_double<T: Real>(
    run: &mut Run<'_, T>,
    terms: &RowTerms<T>,
    borders: Borders,
    from: &InteriorPoint<T>,
    iteration_work: f64,
) -> Flow {
    let terms: RowTerms<fx128> = terms.converted();
    let (Some(layout), Ok(map)) =
        (Layout::new(&terms, Some(borders), most_stored::<fx128>()), SparseRows::new(terms))
    else {
        return Ok(());
    };
    let conic = conic(&run.data, &map, &layout);
    let at = InteriorPoint {
        x: converted_matrix(&from.x),
        y: converted(&from.y),
        z: converted_matrix(&from.z),
        kappa: from.kappa,
    };
    Path::new(&conic, at)
        .map_or(Ok(()), |path| follow(run, path, iteration_work, [f64::INFINITY, 0.0]).map(drop))
}

/// Steps until they are no use, the error is `enough`, or two in a row have over `roughest` times the error that would be harmless.
/// Returns the last point that was reached by a long and accurate one.
fn follow<T: Real, U: Real>(
    run: &mut Run<'_, T>,
    mut path: Path<'_, U>,
    iteration_work: f64,
    [roughest, enough]: [f64; 2],
) -> Flow<InteriorPoint<U>> {
    let (data, mut sound) = (run.data, path.at.clone());
    let (mut lowest, mut idle, mut was_rough) = ([f64::INFINITY; 3], 0, false);
    for _ in 0..MOST_ITERATIONS.min(run.start_iterations_left()) {
        run.check_clock()?;
        run.tally.work += iteration_work;
        let Ok(taken) = path.advance(harmless(&data, &path.at, run.tally.target)) else { break };
        let InteriorPoint { x, y, z, .. } = &path.at;
        let (quality, inner) = estimate(&data, &path);
        if quality.errors.worst().is_infinite() {
            break;
        }
        run.record(Phase::Interior, quality, None, || {
            Point::dense(converted_matrix(x), converted(y), converted_matrix(z))
        })?;
        if run.is_diverging(&quality) {
            run.check_rows()?;
            run.try_rays(&converted_matrix(x), &converted(y))?;
        }
        if taken.inaccuracy <= 1.0 && taken.length > 0.1 && idle == 0 {
            sound = path.at.clone();
        }
        if quality.errors.worst() <= enough {
            return Ok(path.at);
        }
        // Along a ray the errors grow, and only ⟨X,Z⟩ beside the point's size still falls.
        let size = (x.norm() / data.x_unit).max(z.norm() / data.z_unit);
        // Far from a solution the gap is near 1, however fast the point shrinks.
        let far = if quality.errors.gap > SATURATED_GAP { inner } else { f64::INFINITY };
        idle += 1;
        for (lowest, now) in lowest.iter_mut().zip([quality.errors.worst(), inner / (size * size), far]) {
            if now < 0.8 * *lowest {
                (*lowest, idle) = (now, 0);
            }
        }
        let least_inner = 1e-3 * T::precision() * U::precision().max(T::precision().powf(1.5));
        let is_rounding = inner < least_inner * size * size * data.x_unit * data.z_unit;
        let is_rough = taken.inaccuracy > roughest;
        if idle >= PATIENCE || taken.length < SHORTEST_STEP || is_rounding || (is_rough && was_rough) {
            break;
        }
        was_rough = is_rough;
        let relative_inner = quality.errors.eta_c / INNER_SHARE;
        // A point that is within the tolerance here and was refused may have to be strictly feasible to be lifted.
        let is_refused = quality.errors.worst() <= run.settings.tolerance;
        path.residuals_lag = is_refused
            || relative_inner < NEAR && quality.errors.eta_p.max(quality.errors.eta_d) > relative_inner;
    }
    run.check_clock().map(|()| sound)
}

/// The errors, and ⟨X,Z⟩.
fn estimate<T: Real, U: Real>(data: &Data<'_, T>, path: &Path<'_, U>) -> (Quality, f64) {
    let InteriorPoint { x, z, .. } = &path.at;
    let [primal, dual] = path.objectives();
    let mut quality =
        data.quality(primal, dual, &converted(&path.primal_residual), path.dual_residual.norm());
    let inner = vector::dot(x, z).as_f64().abs();
    // Mostly an underestimate, but it keeps a point whose gap is small by cancellation from being measured.
    quality.errors.eta_c =
        INNER_SHARE * inner / (1.0 + (primal + data.offset).abs() + (dual + data.offset).abs());
    (quality, inner)
}

/// The residuals that matter neither by themselves nor through their products with y and X in the gap: in the
/// rows, scaled, and in the dual equation.
fn harmless<T: Real, U: Real>(data: &Data<'_, T>, at: &InteriorPoint<U>, tolerance: f64) -> [f64; 2] {
    let (y, largest_norm) = (
        converted::<U, T>(&at.y),
        data.a.norms().iter().fold(0.0, |largest: f64, norm| largest.max(norm.as_f64())),
    );
    let objective = (data.x_unit * data.z_unit).min(1.0).hypot(data.dual_objective(&y) + data.offset);
    let primal =
        ((1.0 + data.b_norm) / largest_norm).min(objective / data.dual_norm(&y)).min(10.0 * data.x_unit);
    let dual = (1.0 + data.c_norm).min(objective / at.x.norm()).min(10.0 * data.z_unit);
    [primal, dual].map(|size| 0.01 * tolerance * size)
}
