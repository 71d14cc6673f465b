"""Bases for the moves of a net's control points that keep a mirror symmetry."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Floats
from greco_opt.geometry.surfaces.net import DEGREE, Axis, Net

MAX_MODELLED_VARIABLES = 1300
"""Beyond this, a model of the Hessian costs more than the iterations that it saves."""


def symmetry_basis(net: Net, symmetry: str, halved: bool = False) -> sparse.csr_array:
    """(control point, mode), orthonormal. `symmetry` is none, xz, yz, both or, for a profile, axial.

    `halved` keeps to the shapes of a net with half as many knot spans, and is then not orthonormal.
    """
    if symmetry == "axial":
        return _side(net.axes[0], False, halved)
    along_x, along_y = net.axes
    sides = (
        _side(along_x, symmetry in ("yz", "both"), halved),
        _side(along_y, symmetry in ("xz", "both"), halved),
    )
    return sparse.csr_array(sparse.kron(*sides))


def _side(axis: Axis, mirrored: bool, halved: bool) -> sparse.csr_array:
    count = DEGREE + math.ceil((axis.count - DEGREE) / 2) if halved else axis.count
    moves: Floats = (
        (np.eye(count) + np.eye(count)[::-1])[:, : (count + 1) // 2] if mirrored else np.eye(count)
    )
    moves /= np.linalg.norm(moves, axis=0)
    if halved:
        # This is knot insertion if the spans are even in number, and otherwise its nearest fit.
        x = np.linspace(axis.start, axis.end, 4 * axis.count)
        moves = np.linalg.lstsq(axis.basis(x), replace(axis, count=count).basis(x) @ moves)[0]
        moves[np.abs(moves) < 1e-3] = 0
    return sparse.csr_array(moves)
