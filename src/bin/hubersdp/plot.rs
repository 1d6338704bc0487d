//! The errors against time, as an SVG picture.

use crate::report::named_errors;
use hubersdp::{Error, Errors, Iteration, Phase, Report, Result, io};
use plotters::coord::Shift;
use plotters::prelude::*;
use std::path::Path;

const SIZE: (u32, u32) = (960, 540);
const LEGEND_WIDTH: u32 = 170;
const FONT: (&str, u32) = ("sans-serif", 17);

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const ERROR_COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

/// A longer phase is thinned to about this many points.
const MOST_POINTS: usize = 1000;

/// An error below this share of the tolerance is drawn there, so that rounding does not take up the picture.
const LEAST_SHARE: f64 = 1e-4;

/// No error is drawn above this, and no tolerance below its inverse.
const WIDEST: f64 = 1e16;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Refuses a name that promises another kind of picture.
pub fn check_name(path: &Path) -> Result<()> {
    const OTHERS: [&str; 12] =
        ["png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "webp", "pdf", "eps", "ps", "emf"];
    let name = path.to_string_lossy().to_lowercase();
    match name.trim_end_matches(".gz").rsplit_once('.').filter(|(_, ending)| OTHERS.contains(ending)) {
        Some((_, ending)) => Err(Error::invalid(
            "--plot",
            format!("the plot is SVG and not {ending}; give a name that ends in .svg"),
        )),
        None => Ok(()),
    }
}

/// Lines for the iterations' estimates, dots for the report's verified errors, and a band for each phase.
pub fn write(path: &Path, iterations: &[Iteration], report: &Report, tolerance: f64) -> Result<()> {
    let mut svg = String::new();
    let drawn = {
        let page = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        let (chart, legend) = page.split_horizontally(SIZE.0 - LEGEND_WIDTH);
        page.fill(&WHITE)
            .and_then(|()| draw_chart(&chart, iterations, report, tolerance))
            .and_then(|()| draw_legend(&legend, iterations, report))
            .and_then(|()| page.present())
    };
    drawn.map_err(|error| Error::invalid(path.display(), error))?;
    io::write_lines(path, [svg.trim_end()])
}

fn draw_chart(area: &Area<'_>, iterations: &[Iteration], report: &Report, tolerance: f64) -> Drawn {
    let tolerance = tolerance.max(1.0 / WIDEST);
    let heights = |errors| heights(errors, LEAST_SHARE * tolerance);
    let errors = iterations.iter().map(|iteration| iteration.errors).chain([report.errors]);
    let (least, most) = (errors.flat_map(heights).flatten())
        .fold((tolerance, 1.0_f64), |(least, most), error| (least.min(error), most.max(error)));
    let (bottom, top, end) = (least / 3.0, most * 3.0, 1.02 * report.seconds.max(1e-6));
    let count = report.start_iterations + report.newton_iterations;
    let mut chart = ChartBuilder::on(area)
        .caption(format!("{}, {count} iterations", report.status), (FONT.0, 22))
        .margin(14)
        .x_label_area_size(46)
        .y_label_area_size(72)
        .build_cartesian_2d(0.0..end, (bottom..top).log_scale())?;

    let phases: Vec<&[Iteration]> = iterations.chunk_by(|a, b| a.phase == b.phase).collect();
    let mut began = 0.0;
    for phase in &phases {
        let ended = phase[phase.len() - 1].seconds;
        chart
            .draw_series([Rectangle::new([(began, bottom), (ended, top)], tint(phase[0].phase).filled())])?;
        began = ended;
    }
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(FONT)
        .x_desc("seconds")
        .y_desc("relative error")
        .x_label_formatter(&|seconds| ((seconds * 1e9).round() / 1e9).to_string())
        .y_label_formatter(&|error| format!("{error:.0e}"))
        .draw()?;
    chart.draw_series([PathElement::new([(0.0, tolerance), (end, tolerance)], BLACK)])?;

    let mut shown: Vec<&Iteration> = Vec::new();
    for phase in phases {
        let (last, stride) = (phase.len() - 1, phase.len().div_ceil(MOST_POINTS));
        shown.extend(phase[..last].iter().step_by(stride).chain([&phase[last]]));
    }
    for (k, colour) in ERROR_COLOURS.into_iter().enumerate() {
        let points: Vec<_> = shown.iter().map(|at| Some((at.seconds, heights(at.errors)[k]?))).collect();
        let runs = points.split(Option::is_none).filter(|run| !run.is_empty());
        let line = |run: &[Option<(f64, f64)>]| run.iter().flatten().copied().collect::<Vec<_>>();
        chart.draw_series(runs.map(|run| PathElement::new(line(run), colour.stroke_width(2))))?;
        let verified = heights(report.errors)[k];
        chart.draw_series(verified.map(|error| Circle::new((report.seconds, error), 4, colour.filled())))?;
    }
    Ok(())
}

fn draw_legend(area: &Area<'_>, iterations: &[Iteration], report: &Report) -> Drawn {
    let mut y = 30;
    let mut label = |name: &str| {
        y += 26;
        area.draw(&Text::new(name, (38, y - 6), FONT)).map(|()| y)
    };
    for ((name, _), colour) in named_errors(report.errors).into_iter().zip(ERROR_COLOURS) {
        let y = label(name)?;
        area.draw(&PathElement::new([(4, y), (30, y)], colour.stroke_width(2)))?;
    }
    area.draw(&Circle::new((17, label("verified")?), 4, BLACK.filled()))?;
    let y = label("tolerance")?;
    area.draw(&PathElement::new([(4, y), (30, y)], BLACK))?;
    let mut listed = Vec::new();
    for &Iteration { phase, .. } in iterations {
        if !listed.contains(&phase) {
            listed.push(phase);
            let y = label(&phase.to_string())?;
            area.draw(&Rectangle::new([(4, y - 9), (30, y + 9)], tint(phase).filled()))?;
        }
    }
    Ok(())
}

/// A logarithmic axis has no place for an error of zero, which a method reports where it keeps a condition exactly.
fn heights(errors: Errors, least: f64) -> [Option<f64>; 6] {
    named_errors(errors).map(|(_, error)| (error > 0.0).then(|| error.clamp(least, WIDEST)))
}

fn tint(phase: Phase) -> RGBColor {
    match phase {
        Phase::Admm => RGBColor(222, 235, 247),
        Phase::Factored => RGBColor(226, 243, 222),
        Phase::Interior => RGBColor(236, 228, 244),
        Phase::Newton => RGBColor(255, 243, 214),
        _ => RGBColor(236, 236, 236),
    }
}
