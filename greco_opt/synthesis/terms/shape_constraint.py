"""A shape limit at the points of a grid, as a constraint."""

import numpy as np
import shapely
from scipy import sparse

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.dual import Dual
from greco_opt.geometry.surfaces.net import DEGREE
from greco_opt.synthesis.design.design import Design
from greco_opt.synthesis.design.surface import SurfaceBlock
from greco_opt.synthesis.terms.shape_limits import ShapeLimit
from greco_opt.synthesis.terms.usage import UsageConstraint


def check_points(surface: SurfaceBlock, across: int, per_span: int) -> Floats:
    """Points (point, 2) inside the rim and along it: about `across` a side, and `per_span` at least."""
    net, rim = surface.net, surface.rim
    parts = max(across // (max(net.heights.shape) - DEGREE), per_span)
    # A cubic's curvature peaks on its knot lines, so the grid keeps to them.
    grid = net.knot_lattice(parts)
    if len(net.axes) == 1:
        return grid[:, 0]
    step = net.feature_size / (4 * parts)
    edge = shapely.segmentize(rim.polygon.boundary.simplify(step / 1000), step)
    ends = [*grid[::parts, [0, -1]], *grid.swapaxes(0, 1)[::parts, [0, -1]]]
    crossings = edge.intersection(shapely.MultiLineString(ends))
    return np.concatenate([grid[rim.contains(grid)], shapely.get_coordinates([edge, crossings])])


class ShapeConstraint(UsageConstraint):
    """A limit at each of `xy` (point, 2) on one surface of a design."""

    def __init__(self, limit: ShapeLimit, design: Design, surface: SurfaceBlock, xy: Floats) -> None:
        self.name, self.size = f"{surface.name}.{limit.key}", len(xy)
        self._key = f"{surface.table}.{limit.key}"
        self._limit, self._unshaped_z = limit, surface.unshaped.at(xy).z
        matrix = surface.net.matrix(xy, *limit.orders)
        columns = matrix.indices + design.span(surface).start
        shape = matrix.shape[0], len(design.nominal)
        self._derivatives = sparse.csr_array((matrix.data, columns, matrix.indptr), shape)
        """(order × point, variable). Every row has as many entries, which `slopes` relies on."""

    def key(self, row: int) -> str:
        return self._key

    def usage(self, variables: Floats) -> Floats:
        return self._limit.usage(
            list((self._derivatives @ variables).reshape(-1, self.size)), self._unshaped_z
        )

    def slopes(self, variables: Floats, rows: Ints) -> sparse.csr_array:
        orders, matrix = len(self._limit.orders), self._derivatives
        weights = matrix.data.reshape(orders, self.size, -1)[:, rows]
        columns = matrix.indices.reshape(orders, self.size, -1)[0, rows]
        seeds = np.eye(orders)[:, :, None] * np.ones(len(rows))
        derivatives = list(map(Dual, np.einsum("opc,pc->op", weights, variables[columns]), seeds))
        partials = self._limit.usage(derivatives, self._unshaped_z[rows]).change
        entries, starts = np.einsum("op,opc->pc", partials, weights), np.arange(len(rows) + 1)
        return sparse.csr_array(
            (entries.ravel(), columns.ravel(), starts * columns.shape[1]), (len(rows), len(variables))
        )
