//! `backreact export`, and the tables as Python reads them.

use crate::support::{QUICK, Sandbox};
use std::process::Command;

const PULSE: &str =
    "[spacetime]\nname = 'kerr'\n[pulse]\nl = 1\nm = 1\n[run]\nduration = 60\ntolerance = 1e-3";

/// Runs `config` with two probes into `out`, and exports it.
fn export(sandbox: &Sandbox, config: &str, out: &str) {
    sandbox.write("run.toml", config);
    sandbox.succeed(&["run", "run.toml", "--set", "output.probes=[30, 20.5]", "--out", out]);
    sandbox.succeed(&["export", out]);
}

#[test]
fn the_export_holds_the_rows_of_the_tables() {
    let sandbox = Sandbox::new();
    export(&sandbox, QUICK, "out");
    let file = hdf5_pure::File::open(sandbox.path("out/run.h5")).unwrap();
    let read = |path| file.dataset(path).unwrap().read_f64().unwrap();
    assert_eq!(read("trajectory/r"), sandbox.table("out/trajectory.csv").column("r"));
    let waveform = sandbox.table("out/waveform.csv");
    let rows = waveform.rows();
    let mode = rows.iter().flat_map(|row| [row["retarded_time"], row["re_l2_m2"], row["im_l2_m2"]]);
    assert_eq!(read("Y_l2_m2.dat"), mode.collect::<Vec<_>>());
}

#[test]
fn a_table_longer_than_a_block_is_exported_whole_and_by_probe() {
    let sandbox = Sandbox::new();
    export(&sandbox, &format!("{PULSE}\n[output]\nl_max = 1"), "out");
    let count = 150_001;
    let rows = (0..count).map(|i| format!("{},{},0,0,0,0,{i},\n", i / 2, [30.0, 20.5][i % 2]));
    let header = sandbox.table("out/probes.csv").names.join(",") + "\n";
    sandbox.write("out/probes.csv", header + &rows.collect::<String>());
    sandbox.succeed(&["export", "out"]);
    let file = hdf5_pure::File::open(sandbox.path("out/run.h5")).unwrap();
    for (first, probe) in ["R30", "R20.5"].into_iter().enumerate() {
        let mode = file.dataset(&format!("probes/{probe}.dir/Y_l1_m-1.dat")).unwrap();
        let numbers = mode.read_f64().unwrap();
        let expected = (first..count).step_by(2).map(|i| [(i / 2) as f64, -(i as f64)]);
        assert!(numbers.chunks(3).map(|row| [row[0], row[1]]).eq(expected), "{probe}");
        assert!(numbers.chunks(3).all(|row| row[2].is_nan()), "an empty cell is NaN");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn an_export_can_be_larger_than_the_address_space() {
    const LIMIT: u64 = 150_000_000;
    let sandbox = Sandbox::with_fixture("run", "out");
    let modes = (0..=8).flat_map(|l| (0..=l).map(move |m| format!("re_l{l}_m{m},im_l{l}_m{m},")));
    let header = format!("retarded_time,{}t\n", modes.collect::<String>());
    let (row, count) = (header.split(',').map(|_| "1").collect::<Vec<_>>().join(","), 90_000);
    sandbox.write("out/waveform.csv", header + &(row + "\n").repeat(count));
    let script = format!("ulimit -v {}; exec \"$0\" export out", LIMIT / 1024);
    let mut command = Command::new("sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_backreact")]).current_dir(sandbox.path(""));
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert!(sandbox.path("out/run.h5").metadata().unwrap().len() > LIMIT);
    let file = hdf5_pure::File::open_streaming(sandbox.path("out/run.h5")).unwrap();
    let mode = file.dataset("Y_l8_m-8.dat").unwrap().read_f64().unwrap();
    assert!(mode == [1.0, 1.0, -1.0].repeat(count));
}

#[test]
#[ignore = "needs the h5dump of HDF5 1.8"]
fn hdf5_1_8_reads_the_export() {
    let sandbox = Sandbox::new();
    export(&sandbox, QUICK, "out");
    let h5dump = |arguments: &[&str]| {
        let mut command = Command::new("h5dump");
        let output = command.args(arguments).current_dir(sandbox.path("out")).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    assert!(h5dump(&["--version"]).contains("Version 1.8."));
    let all = h5dump(&["run.h5"]);
    assert!(["R20.5.dir", "retarded_time", "[spacetime]"].iter().all(|text| all.contains(text)));
    h5dump(&["--dataset=/trajectory/r", "--binary=LE", "--output=r.bin", "run.h5"]);
    let radii = sandbox.table("out/trajectory.csv").column("r");
    let bytes: Vec<_> = radii.into_iter().flat_map(f64::to_le_bytes).collect();
    assert_eq!(sandbox.files("out")["r.bin"], bytes);
}

#[test]
fn a_folder_without_a_run_is_refused_and_left_alone() {
    let sandbox = Sandbox::new();
    for command in ["export", "report"] {
        assert!(sandbox.refuse(&[command, "nowhere"]).contains("is this a run's folder?"));
    }
    assert!(!sandbox.path("nowhere").exists());
}

#[test]
#[ignore = "needs Python with h5py, numpy, pandas and sxs"]
fn python_reads_the_export_and_the_tables() {
    let sandbox = Sandbox::new();
    export(&sandbox, PULSE, "pulse");
    export(&sandbox, QUICK, "orbit");
    sandbox.expect(1, &["scan", "run.toml", "--vary", "orbit.p=9,3", "--out", "scan"]);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/python/read_outputs.py");
    let mut python = Command::new("python3");
    python.args([script, "scan", "orbit", "pulse"]).current_dir(sandbox.path(""));
    // `sxs` keeps its settings and its cache there.
    python.envs(["SXSCONFIGDIR", "SXSCACHEDIR"].map(|name| (name, sandbox.path(""))));
    let output = python.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
