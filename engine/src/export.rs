//! `run.h5`: a run's tables in HDF5, with the modes in the layout of numerical relativity.
//!
//! | Path | Holds |
//! |---|---|
//! | `Y_l2_m2.dat`, … | Rows of retarded time, real part and imaginary part, for m from −l to l |
//! | `probes/R10.dir/Y_l2_m2.dat`, … | The same against t, at each probe |
//! | `trajectory/t`, …, `flux/t`, … | The other columns; NaN is a value that does not exist |
//! | `config`, `summary` | The text of `config.toml` and `summary.json` |

use crate::error::{Error, Result};
use crate::run::{self, ModeColumns, Rows, Summary};
use hdf5_pure::{AttrValue, DatasetBuilder, FileBuilder, GroupBuilder, make_f64_type};
use std::io::{self, Write};
use std::path::Path;

/// The number of the file's format.
const FORMAT: i64 = 1;

/// A table in memory, column by column.
struct Columns {
    names: Vec<String>,
    modes: Vec<ModeColumns>,
    values: Vec<Vec<f64>>,
}

impl Columns {
    fn read(rows: Rows) -> Result<Self> {
        let (names, modes) = (rows.columns().to_vec(), rows.modes());
        let mut values = vec![Vec::new(); names.len()];
        for row in rows {
            for (column, cell) in values.iter_mut().zip(row?) {
                column.push(cell.unwrap_or(f64::NAN));
            }
        }
        Ok(Self { names, modes, values })
    }

    /// Adds each column that is no part of a mode.
    fn add_others(&self, group: &mut GroupBuilder) {
        for (index, (name, values)) in self.names.iter().zip(&self.values).enumerate() {
            if !self.modes.iter().any(|mode| mode.columns.contains(&index)) {
                group.create_dataset(name).with_f64_data(values);
            }
        }
    }

    /// The name and the rows of each mode at the rows `chosen`, with the column `time` first.
    ///
    /// The field is real, so ψ_{l,−m} = (−1)^m ψ_{lm}*.
    fn each_mode(&self, time: usize, chosen: &[usize], mut add: impl FnMut(&str, Series)) {
        for &ModeColumns { l, m, columns: [re, im] } in &self.modes {
            let parity = if m % 2 == 0 { 1.0 } else { -1.0 };
            let mirror = (m > 0).then(|| (format!("Y_l{l}_m-{m}.dat"), [parity, -parity]));
            for (name, signs) in [(format!("Y_l{l}_m{m}.dat"), [1.0; 2])].into_iter().chain(mirror)
            {
                let values = &self.values;
                let row = |&i: &usize| {
                    [values[time][i], signs[0] * values[re][i], signs[1] * values[im][i]]
                };
                let bytes = chosen.iter().flat_map(row).flat_map(f64::to_le_bytes).collect();
                add(&name, Series { bytes, rows: chosen.len() as u64, time: &self.names[time] });
            }
        }
    }
}

/// One mode against time.
struct Series<'a> {
    bytes: Vec<u8>,
    rows: u64,
    time: &'a str,
}

impl Series<'_> {
    fn fill(self, dataset: &mut DatasetBuilder) {
        let legend = [self.time, "real", "imaginary"].map(String::from);
        dataset
            .with_shape(&[self.rows, 3])
            .with_raw_data(make_f64_type(), self.bytes, 3 * self.rows)
            .set_attr("Legend", AttrValue::VarLenStringArray(legend.into()));
    }
}

/// Writes `run.h5` in the folder of a run. The file is put together in memory.
pub fn write(folder: &Path) -> Result<()> {
    let summary = Summary::read(folder)?;
    let _lock = run::Lock::acquire(folder)?;
    let mut file = FileBuilder::new();
    file.set_attr("format", AttrValue::I64(FORMAT));
    file.set_attr("version", AttrValue::VarLenString(summary.version));
    file.set_attr("status", AttrValue::VarLenString(summary.status.to_string()));
    for (name, source) in [("config", run::CONFIG), ("summary", run::SUMMARY)] {
        let path = folder.join(source);
        let text = std::fs::read_to_string(&path).map_err(|e| Error::io("read", &path, e))?;
        file.create_dataset(name).with_shape(&[]).with_vlen_strings(&[&text]);
    }

    let mut group = file.create_group("trajectory");
    Columns::read(Rows::open(folder.join(run::TRAJECTORY))?)?.add_others(&mut group);
    file.add_group(group.finish());
    add_waveform(&mut file, Rows::open(folder.join(run::WAVEFORM))?)?;
    if folder.join(run::PROBES).exists() {
        add_probes(&mut file, Rows::open(folder.join(run::PROBES))?)?;
    }

    run::stream_atomically(&folder.join(run::EXPORT), |out| {
        let mut out = io::BufWriter::new(out);
        file.finish_to(&mut out).map_err(io::Error::other)?;
        out.flush()
    })
}

fn add_waveform(file: &mut FileBuilder, rows: Rows) -> Result<()> {
    let time = rows.column("retarded_time")?;
    let table = Columns::read(rows)?;
    let all: Vec<usize> = (0..table.values[time].len()).collect();
    table.each_mode(time, &all, |name, series| series.fill(file.create_dataset(name)));
    let mut group = file.create_group("flux");
    table.add_others(&mut group);
    file.add_group(group.finish());
    Ok(())
}

fn add_probes(file: &mut FileBuilder, rows: Rows) -> Result<()> {
    let [time, radius] = rows.find(["t", "r"])?;
    let table = Columns::read(rows)?;
    let radii = &table.values[radius];
    let mut order: Vec<usize> = (0..radii.len()).collect();
    order.sort_by(|&a, &b| radii[a].total_cmp(&radii[b]));
    let mut probes = file.create_group("probes");
    for chosen in order.chunk_by(|&a, &b| radii[a].total_cmp(&radii[b]).is_eq()) {
        let mut group = probes.create_group(&format!("R{}.dir", radii[chosen[0]]));
        group.set_attr("radius", AttrValue::F64(radii[chosen[0]]));
        table.each_mode(time, chosen, |name, series| series.fill(group.create_dataset(name)));
        probes.add_group(group.finish());
    }
    file.add_group(probes.finish());
    Ok(())
}
