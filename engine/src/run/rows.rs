//! Reads a run's tables, one row at a time.

use crate::error::{Error, Result};
use crate::records::TrajectoryRow;
use serde_json::Value;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Take};
use std::path::{Path, PathBuf};

/// A mode, and the columns of its real and imaginary parts.
#[derive(Clone, Copy)]
pub(crate) struct ModeColumns {
    pub l: usize,
    pub m: usize,
    pub columns: [usize; 2],
}

impl ModeColumns {
    /// Its real and imaginary parts in `row`.
    pub fn value(&self, row: &[Option<f64>]) -> [f64; 2] {
        self.columns.map(|column| row[column].unwrap_or(f64::NAN))
    }
}

/// The rows of one of a run's CSV files. An empty cell is `None`.
///
/// A last line without its end, as a killed or running process leaves, is left out.
pub struct Rows {
    path: PathBuf,
    reader: BufReader<Take<File>>,
    columns: Vec<String>,
    line: String,
    line_number: usize,
}

impl Rows {
    /// Opens a table and reads its header.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_up_to(path.as_ref().to_owned(), u64::MAX)
    }

    /// As [`Rows::open`], for the table's first `length` bytes.
    fn open_up_to(path: PathBuf, length: u64) -> Result<Self> {
        let file = File::open(&path).map_err(|cause| Error::io("read", &path, cause))?;
        let reader = BufReader::new(file.take(length));
        let mut rows = Self { path, reader, columns: vec![], line: String::new(), line_number: 0 };
        if !rows.read_line()? {
            return Err(Error::io("read", &rows.path, "it has no header"));
        }
        rows.columns = rows.line.trim_end().split(',').map(String::from).collect();
        Ok(rows)
    }

    /// The names of the columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The index of the column `name`.
    pub fn column(&self, name: &str) -> Result<usize> {
        let index = self.columns.iter().position(|column| column == name);
        index.ok_or_else(|| Error::io("read", &self.path, format!("it has no column `{name}`")))
    }

    /// The indices of several columns.
    pub(crate) fn find<const N: usize>(&self, names: [&str; N]) -> Result<[usize; N]> {
        let mut indices = [0; N];
        for (index, name) in indices.iter_mut().zip(names) {
            *index = self.column(name)?;
        }
        Ok(indices)
    }

    /// Some columns of a table, up to the first row in which one of them is empty.
    pub(crate) fn complete<const N: usize>(
        path: PathBuf,
        names: [&str; N],
    ) -> Result<Vec<[f64; N]>> {
        let rows = Self::open(path)?;
        let columns = rows.find(names)?;
        let pick = |cells: Vec<Option<f64>>| {
            let values = columns.map(|column| cells[column]);
            values.iter().all(Option::is_some).then(|| values.map(Option::unwrap_or_default))
        };
        rows.map_while(|cells| cells.map(pick).transpose()).collect()
    }

    /// The rows from the time `from` on, in the first `length` bytes of a trajectory.
    pub(super) fn trajectory(path: PathBuf, length: u64, from: f64) -> Result<Vec<TrajectoryRow>> {
        let rows = Self::open_up_to(path.clone(), length)?;
        let (names, t) = (rows.columns.clone(), rows.column("t")?);
        let parse = |cells: Vec<Option<f64>>| {
            let fields = names.iter().cloned().zip(cells.into_iter().map(Value::from));
            serde_json::from_value(fields.collect()).map_err(|e| Error::io("read", &path, e))
        };
        let is_early = |row: &Result<Vec<_>>| row.as_ref().is_ok_and(|row| row[t] < Some(from));
        rows.skip_while(is_early).map(|cells| parse(cells?)).collect()
    }

    /// The modes that it holds.
    pub(crate) fn modes(&self) -> Vec<ModeColumns> {
        let mode = |(index, name): (usize, &String)| {
            let (l, m) = name.strip_prefix("re_l")?.split_once("_m")?;
            let columns = [index, self.column(&format!("im_l{l}_m{m}")).ok()?];
            Some(ModeColumns { l: l.parse().ok()?, m: m.parse().ok()?, columns })
        };
        self.columns.iter().enumerate().filter_map(mode).collect()
    }

    /// Whether there was another whole line.
    fn read_line(&mut self) -> Result<bool> {
        self.line.clear();
        self.line_number += 1;
        self.reader.read_line(&mut self.line).map_err(|e| Error::io("read", &self.path, e))?;
        Ok(self.line.ends_with('\n'))
    }

    fn parse_line(&self) -> Result<Vec<Option<f64>>> {
        let cell = |text: &str| match text {
            "" => Some(None),
            _ => text.parse().ok().filter(|number: &f64| number.is_finite()).map(Some),
        };
        let cells: Option<Vec<_>> = self.line.trim_end().split(',').map(cell).collect();
        cells.filter(|cells| cells.len() == self.columns.len()).ok_or_else(|| {
            let (line, count) = (self.line_number, self.columns.len());
            Error::io("read", &self.path, format!("line {line} is not a row of {count} numbers"))
        })
    }
}

impl Iterator for Rows {
    type Item = Result<Vec<Option<f64>>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_line()
            .map(|whole| whole.then(|| self.parse_line()))
            .unwrap_or_else(|e| Some(Err(e)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::run::{Summary, TRAJECTORY};

    #[test]
    fn a_released_trajectory_reads_back_to_its_rows() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/0.1.0/plunge");
        let path = folder.join(TRAJECTORY);
        let length = path.metadata().unwrap().len();
        let rows = Rows::trajectory(path.clone(), length, 100.0).unwrap();
        assert_eq!(rows[0].t, 100.0);
        assert_eq!(rows.last().copied(), Summary::read(folder).unwrap().findings.last);
        assert_eq!(Rows::trajectory(path, length - 1, 100.0).unwrap(), rows[..rows.len() - 1]);
    }
}
