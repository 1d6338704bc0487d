//! The SDPA files to race on.

use crate::Result;
use crate::support::instances;
use hubersdp::{LinearConstraintMap, Problem, io};
use std::path::{Path, PathBuf};

pub struct Case {
    pub name: String,
    /// Absolute, since the solvers run in folders of their own.
    pub path: PathBuf,
    pub order: usize,
    pub rows: usize,
}

impl Case {
    fn new(path: &Path, problem: &Problem<impl LinearConstraintMap>) -> Result<Self> {
        Ok(Self {
            name: path.file_stem().unwrap_or_default().to_string_lossy().into(),
            path: std::path::absolute(path)?,
            order: problem.map().cone().order(),
            rows: problem.map().rows(),
        })
    }
}

pub fn in_folder(folder: &Path) -> Result<Vec<Case>> {
    let entries = folder.read_dir().map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "dat-s"));
    if paths.is_empty() {
        return Err(format!("{} has no .dat-s file (unpack any gzipped ones)", folder.display()).into());
    }
    paths.sort();
    paths.iter().map(|path| Case::new(path, &io::read_problem(path)?)).collect()
}

fn save(folder: &Path, name: &str, problem: Problem<impl LinearConstraintMap>) -> Result<Case> {
    let path = folder.join(format!("{name}.dat-s"));
    io::write_sdpa(&path, &problem)?;
    Case::new(&path, &problem)
}

/// Two sizes of each class, small enough for most peers to finish in seconds.
pub fn generate(folder: &Path, is_tiny: bool) -> Result<Vec<Case>> {
    let sizes = |tiny: usize, full: [usize; 2]| if is_tiny { vec![tiny] } else { full.to_vec() };
    let mut cases = Vec::new();
    for n in sizes(20, [250, 1000]) {
        cases.push(save(folder, &format!("maxcut-{n}"), instances::max_cut(n, 5 * n)?)?);
    }
    for n in sizes(20, [100, 200]) {
        cases.push(save(folder, &format!("theta-{n}"), instances::theta(n, n * n / 12)?)?);
    }
    for n in sizes(20, [100, 500]) {
        cases.push(save(folder, &format!("biq-{n}"), instances::biq(n)?)?);
    }
    for n in sizes(20, [150, 400]) {
        cases.push(save(folder, &format!("cluster-{n}"), instances::cluster(n)?)?);
    }
    for side in sizes(3, [7, 10]) {
        cases.push(save(folder, &format!("tensor-{side}"), instances::tensor(side)?)?);
    }
    for n in sizes(8, [40, 100]) {
        cases.push(save(folder, &format!("general-{n}"), instances::general(4, n, 10 * n)?)?);
    }
    Ok(cases)
}
