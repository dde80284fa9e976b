"""Reads a run and a scan as a user would, and checks that the formats agree with each other.

Usage: read_outputs.py SCAN_FOLDER RUN_FOLDER...

The calls of `sxs` and those on the scan are the ones in the manual, which are taken from it.
"""

import json
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import tomllib
from numpy.testing import assert_allclose, assert_array_equal


def run_example(page: str, word: str, folder: Path) -> dict[str, Any]:
    """Runs the Python example of a page that has `word` on `folder`, and returns its variables."""
    text = (Path(__file__).parents[2] / "docs" / page).read_text()
    (code,) = (code for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL) if word in code)
    variables: dict[str, Any] = {}
    exec(re.sub(r"runs/[\w-]+", folder.as_posix(), code), variables)  # noqa: S102
    return variables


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


def check_sxs(folder: Path, waveform: pd.DataFrame, probe: pd.DataFrame) -> None:
    """`sxs` reads a scalar, so that its sum over the modes is the real field."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message="(?s).*was not found")
        found = run_example("outputs.md", "sxs.load", folder)
    for modes, table, time in (
        (found["field"], waveform, "retarded_time"),
        (found["probe"], probe, "t"),
    ):
        assert (modes.spin_weight, modes.ell_min, modes.frame_type) == (0, 0, "inertial")
        assert_array_equal(modes.t, table[time])
        assert_array_equal(
            modes.ndarray[:, modes.index(2, 1)], table["re_l2_m1"] + 1j * table["im_l2_m1"]
        )
    # On the axis only m = 0 is left, with Y_l0 = sqrt((2l + 1)/4 pi).
    field = found["field"]
    axis = sum(
        np.sqrt((2 * ell + 1) / (4 * np.pi)) * waveform[f"re_l{ell}_m0"]
        for ell in range(field.ell_max + 1)
    )
    assert_allclose(np.asarray(field.evaluate(0.0, 0.0)), axis, rtol=0, atol=1e-13)
    assert np.abs(np.asarray(found["signal"]).imag).max() < 1e-13 < np.abs(found["signal"]).max()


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
    check_sxs(folder, waveform, probes[probes["r"] == 30])


def check_scan(folder: Path) -> None:
    found = run_example("clusters.md", "genfromtxt", folder)
    scan, array = found["frame"], found["array"]
    assert array.dtype.names == tuple(scan.columns)
    for table in scan, array:
        assert list(table["status"]) == ["completed", "refused"]
        assert list(table["orbit.p"]) == [9, 3]
    assert list(array["reason"]) == list(scan["reason"])
    for name in scan.select_dtypes("number").dropna(axis="columns", how="all"):
        assert_array_equal(array[name].astype(float).filled(np.nan), scan[name])
    summary = json.loads((folder / scan["folder"][0] / "summary.json").read_text())
    assert scan["final.force_t"][0] == summary["final"]["force_t"]


if __name__ == "__main__":
    check_scan(Path(sys.argv[1]))
    for name in sys.argv[2:]:
        check_run(Path(name))
