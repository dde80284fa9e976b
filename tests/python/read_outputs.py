"""Reads a run and a scan as a user would, and checks that the formats agree with each other.

Usage: read_outputs.py RUN_FOLDER SCAN_FOLDER
"""

import json
import sys
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal


def read_table(path: Path) -> pd.DataFrame:
    """The table by pandas, once numpy is seen to read the same numbers."""
    frame = pd.read_csv(path)
    array = np.genfromtxt(path, delimiter=",", names=True, deletechars="", ndmin=1)
    assert array.dtype.names == tuple(frame.columns)
    for name in frame.select_dtypes("number"):
        assert_array_equal(array[name], frame[name])
    return frame


def check_modes(group: h5py.Group, table: pd.DataFrame, time: str, l_max: int) -> None:
    """Every mode is there, and those with negative m are the ones of a real field."""
    assert sum(name.startswith("Y_") for name in group) == (l_max + 1) ** 2
    for ell in range(l_max + 1):
        for m in range(ell + 1):
            mode = table[f"re_l{ell}_m{m}"] + 1j * table[f"im_l{ell}_m{m}"]
            for signed, expected in {-m: (-1) ** m * np.conj(mode), m: mode}.items():
                dataset = group[f"Y_l{ell}_m{signed}.dat"]
                assert list(dataset.attrs["Legend"]) == [time, "real", "imaginary"]
                assert_array_equal(dataset[:, 0], table[time])
                assert_array_equal(dataset[:, 1] + 1j * dataset[:, 2], expected)


def check_run(folder: Path) -> None:
    trajectory, waveform, probes = (
        read_table(folder / f"{name}.csv") for name in ("trajectory", "waveform", "probes")
    )
    assert len(waveform) > 1 and waveform["re_l1_m1"].abs().max() > 0
    with h5py.File(folder / "run.h5") as file:
        assert file.attrs["format"] == 1
        config = tomllib.loads(file["config"].asstr()[()])
        assert config == tomllib.loads((folder / "config.toml").read_text())
        assert json.loads(file["summary"][()])["status"] == file.attrs["status"]
        for name in trajectory:
            assert_array_equal(file["trajectory"][name], trajectory[name].astype(float))
        assert_array_equal(file["flux/energy_infinity"], waveform["energy_infinity"])
        l_max = config["output"]["l_max"]
        check_modes(file, waveform, "retarded_time", l_max)
        for radius in config["output"]["probes"]:
            check_modes(file[f"probes/R{radius:g}.dir"], probes[probes["r"] == radius], "t", l_max)


def check_scan(folder: Path) -> None:
    scan = read_table(folder / "scan.csv")
    assert list(scan["status"]) == ["completed", "refused"]
    summary = json.loads((folder / scan["folder"][0] / "summary.json").read_text())
    assert scan["final.force_t"][0] == summary["final"]["force_t"]


if __name__ == "__main__":
    check_run(Path(sys.argv[1]))
    check_scan(Path(sys.argv[2]))
