"""Mean losses on the 2:3 resonance by polar phase, from pybhpt's frequency-domain modes.

On the resonance, the modes (k, n) of one l and m with the same 2n + 3k have the same frequency, so
their amplitudes add before they are squared. pybhpt is GPL and no part of backreact; it prints its
own remarks on weak modes, so the table goes to the file that is named.

    python benches/resonant_fluxes.py losses.csv > /dev/null
"""

import cmath
import math
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from pybhpt.flux import FluxMode
from pybhpt.geo import KerrGeodesic
from pybhpt.teuk import TeukolskyMode

ORBIT = (0.9, 7.849871381337, 0.5, 0.5)
PHASES = [i * math.pi / 8 for i in range(5)]
L_MAX = 10
SAMPLES = 256
# How far k reaches beyond the range that it has without spin.
EXTRA_K = 4


def groups(geodesic: Any, ell: int, m: int) -> list[list[Any]]:
    """The solved modes of one l and m, grouped by frequency."""
    radial, polar, azimuthal = geodesic.frequencies
    by_frequency = defaultdict(list)
    for k in range(-ell - m - EXTRA_K, ell - m + EXTRA_K + 1, 2):
        # The burst at periapsis shifts the radial harmonics in proportion to m + k.
        centre = round(2.2 * (m + k))
        for n in range(centre - 14 - ell, centre + 15 + ell):
            if abs(m * azimuthal + k * polar + n * radial) > 1e-8:
                mode = TeukolskyMode(0, ell, m, k, n, geodesic)
                mode.solve(geodesic, nsamples=SAMPLES)
                by_frequency[2 * n + 3 * k].append(mode)
    return list(by_frequency.values())


def energy_loss(geodesic: Any, modes: list[Any], phase: float) -> float:
    """The flux of modes of one frequency through infinity and the horizon."""
    loss = 0.0
    for side in ("Up", "In"):
        strongest = max(modes, key=lambda mode: abs(mode.amplitude(side)))
        flux = FluxMode(geodesic, strongest)
        alone = (flux.infinityfluxes if side == "Up" else flux.horizonfluxes)[0]
        total = sum(mode.amplitude(side) * cmath.exp(1j * mode.k * phase) for mode in modes)
        loss += alone * abs(total / strongest.amplitude(side)) ** 2 if alone else 0.0
    return loss


def main() -> None:
    geodesic = KerrGeodesic(*ORBIT, nsamples=SAMPLES)
    energy, momentum = [0.0] * len(PHASES), [0.0] * len(PHASES)
    for ell in range(L_MAX + 1):
        for m in range(ell + 1):
            for modes in groups(geodesic, ell, m):
                for i, phase in enumerate(PHASES):
                    loss = (2 if m else 1) * energy_loss(geodesic, modes, phase)
                    energy[i] += loss
                    momentum[i] += loss * m / modes[0].frequency
        variation = f"{energy[-1] - energy[0]:.5e} {momentum[-1] - momentum[0]:.5e}"
        print(f"up to l = {ell}: mean {energy[2]:.7e}, variation {variation}", file=sys.stderr)
    orbit = ",".join(map(str, ORBIT))
    rows = [f"{orbit},{q:.12f},{e:.7e},{j:.7e}\n" for q, e, j in zip(PHASES, energy, momentum)]
    header = "spin,p,e,x,polar_phase,energy_loss,angular_momentum_loss\n"
    Path(sys.argv[1]).write_text(header + "".join(rows))


if __name__ == "__main__":
    main()
