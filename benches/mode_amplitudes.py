"""Writes tests/reference/amplitudes.csv: complex modes at null infinity, from pybhpt.

On a circular orbit in Schwarzschild, pybhpt's field far away is Z exp(-i m Omega (t - r*)) Y_lm / r.
Our retarded time is t - r* + r*(r_s), so at retarded time zero the mode is Z exp(i m Omega r*(r_s)).
pybhpt is under the GPL and is no part of backreact: install it with `pip install pybhpt`.
"""

import cmath
import math

from pybhpt.geo import KerrGeodesic
from pybhpt.teuk import TeukolskyMode

RADIUS = 10.0


def main() -> None:
    geodesic = KerrGeodesic(0.0, RADIUS, 0.0, 1.0, 32)
    tortoise = RADIUS + 2 * math.log(RADIUS / 2 - 1)
    print("r,l,m,re,im")
    for ell, m in [(1, 1), (2, 2), (3, 1), (3, 3)]:
        mode = TeukolskyMode(0, ell, m, 0, 0, geodesic)
        mode.solve(geodesic)
        amplitude = mode.amplitude("Up") * cmath.exp(1j * m * RADIUS**-1.5 * tortoise)
        print(f"{RADIUS:g},{ell},{m},{amplitude.real:.9e},{amplitude.imag:.9e}")


if __name__ == "__main__":
    main()
