//! Streams records into a run's CSV files.

use super::folder::{PROBES, TRAJECTORY, WAVEFORM};
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::records::{Flux, Record, TrajectoryRow, modes};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

/// The length and the checksum of the start of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Fingerprint {
    length: u64,
    checksum: u32,
}

impl Fingerprint {
    /// Of the first `limit` bytes of a file, or of all of it if it is shorter.
    pub fn of_file(path: &Path, limit: u64) -> io::Result<Self> {
        let mut reader = BufReader::new(File::open(path)?.take(limit));
        let mut fingerprint = Self::default();
        while let bytes @ [_, ..] = reader.fill_buf()? {
            fingerprint.extend(bytes);
            let length = bytes.len();
            reader.consume(length);
        }
        Ok(fingerprint)
    }

    /// Whether the file starts with the bytes that this was taken of.
    pub fn starts(&self, path: &Path) -> bool {
        Self::of_file(path, self.length).is_ok_and(|found| found == *self)
    }

    fn extend(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        *self = Self { length: self.length + bytes.len() as u64, checksum: hasher.finalize() };
    }
}

/// How far each table, by its file's name, has been written.
pub(super) type Extents = Vec<(String, Fingerprint)>;

/// One CSV file. It is only ever given whole rows.
struct Table {
    path: PathBuf,
    file: File,
    written: Fingerprint,
    pending: Vec<u8>,
}

impl Table {
    /// Opens a table and cuts it back to its extent; without one it starts from its header.
    fn open(folder: &Path, name: &str, header: &[String], extents: &Extents) -> Result<Self> {
        let path = folder.join(name);
        let extent = extents.iter().find(|(file, _)| file == name).map(|(_, extent)| *extent);
        let written = extent.unwrap_or_default();
        let file = File::options().append(true).create(true).open(&path);
        let file = file.and_then(|file| file.set_len(written.length).map(|()| file));
        let file = file.map_err(|cause| Error::io("write", &path, cause))?;
        let pending = if extent.is_some() { String::new() } else { header.join(",") + "\n" };
        Ok(Self { path, file, written, pending: pending.into_bytes() })
    }

    /// Adds a row, with each number in the shortest form that reads back to the same bits.
    fn push(&mut self, cells: impl IntoIterator<Item = Option<f64>>) {
        for (index, cell) in cells.into_iter().enumerate() {
            if index > 0 {
                self.pending.push(b',');
            }
            if let Some(number) = cell {
                write!(self.pending, "{number:?}").expect("a vector takes any write");
            }
        }
        self.pending.push(b'\n');
    }

    fn flush(&mut self) -> Result<()> {
        if let Err(cause) = self.file.write_all(&self.pending) {
            // Half a row would spoil the table for its readers.
            let _ = self.file.set_len(self.written.length);
            return Err(Error::io("write", &self.path, cause));
        }
        self.written.extend(&self.pending);
        self.pending.clear();
        Ok(())
    }
}

/// The tables of a run.
pub(super) struct Tables {
    trajectory: Table,
    waveform: Table,
    /// `None` without probes.
    probes: Option<Table>,
    radii: Vec<f64>,
}

impl Tables {
    /// Rows wait in memory until a table has this many bytes of them.
    const BUFFER: usize = 1 << 16;

    /// Opens the tables at `extents`, which are empty for a new run.
    pub fn open(folder: &Path, problem: &Problem, extents: &Extents) -> Result<Self> {
        let open =
            |name, header: &[&[String]]| Table::open(folder, name, &header.concat(), extents);
        let modes: Vec<String> = modes(problem.output_l_max)
            .flat_map(|(l, m)| ["re", "im"].map(|part| format!("{part}_l{l}_m{m}")))
            .collect();
        let [retarded_time, t, r] = ["retarded_time", "t", "r"].map(|name| [name.to_owned()]);
        let probes = (!problem.probes.is_empty()).then(|| open(PROBES, &[&t, &r, &modes]));
        Ok(Self {
            trajectory: open(TRAJECTORY, &[&names(&TrajectoryRow::default())])?,
            waveform: open(WAVEFORM, &[&retarded_time, &modes, &names(&Flux::default()), &t])?,
            probes: probes.transpose()?,
            radii: problem.probes.clone(),
        })
    }

    /// Adds the rows of one output time.
    pub fn push(&mut self, record: &Record) -> Result<()> {
        let all_modes = record.probes.iter().chain([&record.waveform]).flatten();
        if !all_modes.flatten().all(|part| part.is_finite()) {
            let t = record.t;
            return Err(Error::failed(format!(
                "the run is unstable: at t = {t} the field overflows"
            )));
        }
        fn parts(modes: &[[f64; 2]]) -> impl Iterator<Item = Option<f64>> {
            modes.iter().flatten().copied().map(Some)
        }
        let (t, retarded_time) = (Some(record.t), Some(record.retarded_time));
        if let Some(particle) = &record.particle {
            self.trajectory.push(cells(particle));
        }
        if record.waveform.is_empty() {
            return Ok(());
        }
        let waveform = [retarded_time].into_iter().chain(parts(&record.waveform));
        self.waveform.push(waveform.chain(cells(&record.flux)).chain([t]));
        if let Some(table) = &mut self.probes {
            for (radius, modes) in self.radii.iter().zip(&record.probes) {
                table.push([t, Some(*radius)].into_iter().chain(parts(modes)));
            }
        }
        let is_full = self.each().any(|table| table.pending.len() > Self::BUFFER);
        if is_full { self.flush() } else { Ok(()) }
    }

    /// Hands the waiting rows to the system, so that readers see them.
    pub fn flush(&mut self) -> Result<()> {
        self.each().try_for_each(Table::flush)
    }

    /// Puts every row on the disk, and returns how far the tables then reach.
    pub fn sync(&mut self) -> Result<Extents> {
        self.flush()?;
        let sync = |table: &mut Table| {
            table.file.sync_data().map_err(|cause| Error::io("write", &table.path, cause))?;
            let name = table.path.file_name().unwrap_or_default().to_string_lossy();
            Ok((name.into_owned(), table.written))
        };
        self.each().map(sync).collect()
    }

    fn each(&mut self) -> impl Iterator<Item = &mut Table> {
        [&mut self.trajectory, &mut self.waveform].into_iter().chain(&mut self.probes)
    }
}

/// The fields of a record, in order. Its struct is thus the only declaration of its columns.
fn fields(record: &impl Serialize) -> serde_json::Map<String, serde_json::Value> {
    match serde_json::to_value(record) {
        Ok(serde_json::Value::Object(fields)) => fields,
        _ => unreachable!("a record is a struct of numbers"),
    }
}

fn names(record: &impl Serialize) -> Vec<String> {
    fields(record).into_iter().map(|(name, _)| name).collect()
}

fn cells(record: &impl Serialize) -> impl Iterator<Item = Option<f64>> {
    fields(record).into_iter().map(|(_, value)| value.as_f64())
}
