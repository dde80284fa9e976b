"""The baseline of the speed benchmark: mean losses to 1e-5 from pybhpt, a frequency-domain code.

Usage: frequency_domain.py SPIN P E X. Prints the CPU seconds, the number of modes, and the mean
losses of E, L_z and Q per q^2. pybhpt is under the GPL and is no part of backreact: install it with
`pip install pybhpt`.

The sum is as short as it can fairly be. It uses every symmetry, walks outwards from the strongest
harmonics, stops each walk where terms no longer matter, and does not time the imports.
"""

import math
import sys
import time
from collections.abc import Callable

from pybhpt.flux import FluxMode
from pybhpt.geo import KerrGeodesic
from pybhpt.teuk import TeukolskyMode

ACCURACY = 1e-5
# Hundreds of terms are dropped just below this share of the total.
NEGLIGIBLE = ACCURACY / 100


class ModeSum:
    """The running sum over (l, m, k, n)."""

    def __init__(self, spin: float, p: float, e: float, x: float) -> None:
        self.geodesic = KerrGeodesic(spin, p, e, x, 128)
        self.eccentric = e > 0
        self.inclined = abs(x) < 1
        self.totals = [0.0, 0.0, 0.0]
        self.modes = 0

    def add_mode(self, ell: int, m: int, k: int, n: int) -> float:
        """Adds one mode and its mirror image, and returns their largest share of a total."""
        if m == 0 and (k, n) <= (0, 0):
            return 0.0
        mode = TeukolskyMode(0, ell, m, k, n, self.geodesic)
        mode.solve(self.geodesic)
        flux = FluxMode(self.geodesic, mode)
        self.modes += 1
        parts = (flux.energy, flux.angularmomentum, flux.carterconstant)
        terms = [2 * (part["I"] + part["H"]) for part in parts]
        self.totals = [total + term for total, term in zip(self.totals, terms, strict=True)]
        counted = zip(terms, self.totals[: 3 if self.inclined else 2], strict=False)
        return max((abs(term / total) for term, total in counted if total), default=0.0)

    def add_multipole(self, ell: int) -> float:
        """Adds all the modes of one l that matter, and returns their share."""
        share = 0.0
        for m in range(ell, -1, -1):

            def radial(k: int, m: int = m) -> float:
                if not self.eccentric:
                    return self.add_mode(ell, m, k, 0)
                return walk(lambda n: self.add_mode(ell, m, k, n), ell // 3, 1)

            if self.inclined:
                share += walk(radial, ell - m, 2)
            elif (ell - m) % 2 == 0:
                share += radial(0)
        return share


def walk(add: Callable[[int], float], centre: int, stride: int) -> float:
    """Adds terms on both sides of `centre`, each way until they are small and falling."""
    share = first = add(centre)
    for step in (stride, -stride):
        index, before = centre + step, first
        while True:
            term = add(index)
            share += term
            if term < NEGLIGIBLE and term <= before:
                break
            index, before = index + step, term
    return share


def main() -> None:
    start = time.process_time()
    total = ModeSum(*map(float, sys.argv[1:5]))
    total.add_multipole(1)
    total.add_multipole(0)
    ell, share = 1, math.inf
    while share > ACCURACY:
        ell += 1
        share = total.add_multipole(ell)
    print(time.process_time() - start, total.modes, *total.totals)


if __name__ == "__main__":
    main()
