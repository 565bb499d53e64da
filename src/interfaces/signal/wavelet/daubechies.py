# mypy: disable-error-code="import-untyped"
"""Writes daubechies.txt: line N holds the 2N taps of the dbN scaling filter.

The filter is the minimum-phase factor of Daubechies' half-band polynomial. Its roots are too
ill-conditioned for f64 at high orders, so the work is done in 120 digits and rounded once.

Run with mpmath installed: python src/interfaces/signal/wavelet/daubechies.py
"""

from math import comb
from pathlib import Path

from mpmath import mp, mpc, mpf

HIGHEST_ORDER = 45
mp.dps = 120


def zeros_inside_unit_circle(order: int) -> list[mpc]:
    """The roots y of P(y) = sum_k C(N-1+k, k) y^k, mapped to z by y = (2 - z - 1/z) / 4."""
    descending = [comb(order - 1 + k, k) for k in reversed(range(order))]
    centres = [1 - 2 * y for y in mp.polyroots(descending, maxsteps=500, extraprec=400)]
    return [min(c + mp.sqrt(c * c - 1), c - mp.sqrt(c * c - 1), key=abs) for c in centres]


def scaling_filter(order: int) -> list[mpf]:
    """The coefficients of (1 + 1/z)^N prod_k (1 - z_k / z), scaled to sum to sqrt(2)."""
    taps = [mpc(1)]
    for zero in [-1] * order + zeros_inside_unit_circle(order):
        taps = [now - zero * before for now, before in zip([*taps, 0], [0, *taps], strict=True)]
    scale = mp.sqrt(2) / mp.fsum(taps)
    return [(tap * scale).real for tap in taps]


def orthonormality_error(taps: list[mpf]) -> mpf:
    return max(abs(mp.fdot(taps[lag:], taps) - (lag == 0)) for lag in range(0, len(taps), 2))


def main() -> None:
    lines = []
    for order in range(1, HIGHEST_ORDER + 1):
        taps = scaling_filter(order)
        if orthonormality_error(taps) > 1e-60:
            raise ArithmeticError(f"db{order} needs more digits")
        lines.append(" ".join(repr(float(tap)) for tap in taps) + "\n")
    Path(__file__).with_suffix(".txt").write_text("".join(lines), newline="\n")


if __name__ == "__main__":
    main()
