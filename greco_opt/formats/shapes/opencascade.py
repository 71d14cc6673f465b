"""The OpenCASCADE side of `greco_opt.formats.shapes.cad`, which runs this module as a program.

It reads `request.npz` in a folder, and leaves `answer.npz` there. OpenCASCADE works in millimetres.
"""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from OCP import collections
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Curve2d, BRepAdaptor_Surface
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge, BRepBuilderAPI_MakeFace, BRepBuilderAPI_MakeWire
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepGProp import BRepGProp, BRepGProp_Face
from OCP.BRepLib import BRepLib
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepTools import BRepTools, BRepTools_WireExplorer
from OCP.GCPnts import GCPnts_TangentialDeflection
from OCP.Geom import Geom_BSplineSurface
from OCP.Geom2d import Geom2d_BSplineCurve
from OCP.GeomAbs import GeomAbs_CurveType, GeomAbs_Shape, GeomAbs_SurfaceType
from OCP.gp import gp_Pnt, gp_Pnt2d, gp_Vec
from OCP.GProp import GProp_GProps
from OCP.IFSelect import IFSelect_ReturnStatus
from OCP.IGESControl import IGESControl_Reader, IGESControl_Writer
from OCP.STEPControl import STEPControl_Reader, STEPControl_StepModelType, STEPControl_Writer
from OCP.TopAbs import TopAbs_Orientation, TopAbs_ShapeEnum
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.errors import InputError
from greco_opt.formats.shapes.facets import MAX_TRIANGLES
from greco_opt.formats.shapes.length_unit import stated_unit
from greco_opt.formats.shapes.nurbs import Patch
from greco_opt.formats.shapes.revolution import generatrix

_MM = 1e-3
_FACET_ANGLE = 0.3
_EDGE_TOLERANCE_MM = 2e-5

Arrays = Mapping[str, Any]


def read(kind: str, request: Arrays, folder: Path) -> Arrays:
    """The file `content` as a patch or as triangles. The answer's `unit` is 0 where the file states none."""
    path = folder / "model"
    path.write_bytes(request["content"].tobytes())
    reader = STEPControl_Reader() if kind == "STEP" else IGESControl_Reader()
    if reader.ReadFile(str(path)) != IFSelect_ReturnStatus.IFSelect_RetDone:
        raise InputError(f"is damaged: it cannot be read as {kind}")
    if kind == "STEP":
        _check_syntax(reader)
    reader.TransferRoots()
    faces = [TopoDS.Face(face) for face in _parts(reader.OneShape(), TopAbs_ShapeEnum.TopAbs_FACE)]
    if not faces:
        raise InputError("is empty or damaged: it holds no face")
    _check_transfer(reader)
    unit = _step_unit(reader) if kind == "STEP" else reader.IGESModel().GlobalSection().UnitValue() * _MM
    # The numbers of a file without a unit come through unscaled.
    metres = _MM if unit else float(np.nan_to_num(request["unit"], nan=_MM))

    box = Bnd_Box()
    BRepBndLib.AddOptimal_s(reader.OneShape(), box, False, False)
    if box.IsVoid() or box.IsOpen():
        raise InputError("has a face without bounds")
    size = np.subtract(box.CornerMax().Coord(), box.CornerMin().Coord()).max()
    sag = float(np.clip(request["sag"] / metres, *(size * request["sag_shares"])))
    found = {"unit": unit, "faces": len(faces), "caveats": np.array(list(_caveats(kind, reader)), str)}
    if len(faces) == 1 and (patch := _patch(faces[0], sag, metres)) is not None:
        return {**patch, **found}
    BRepMesh_IncrementalMesh(reader.OneShape(), sag, False, _FACET_ANGLE, False)
    vertices, normals, triangles = _triangles(faces, crumb=sag**2)
    return found | {
        "vertices": vertices * metres,
        "normals": normals,
        "triangles": triangles,
        "sag": sag * metres,
    }


def write(kind: str, request: Arrays, folder: Path) -> Arrays:
    """The `content` of a file that holds trimmed faces. A face's arrays have its index before their names."""
    faces = [
        _trimmed_face(
            {key.partition(".")[2]: each for key, each in request.items() if key.startswith(f"{index}.")}
        )
        for index in range(request["faces"])
    ]
    if not all(BRepCheck_Analyzer(face).IsValid() for face in faces):
        raise InputError("cannot be written: OpenCASCADE does not accept the rim as a face's boundary")
    path = folder / "reflector"
    if kind == "STEP":
        step = STEPControl_Writer()
        for face in faces:
            step.Transfer(face, STEPControl_StepModelType.STEPControl_AsIs)
        written = step.Write(str(path)) == IFSelect_ReturnStatus.IFSelect_RetDone
    else:
        iges = IGESControl_Writer("MM", 0)
        written = all(iges.AddShape(face) for face in faces) and iges.Write(str(path))
    if not written:
        raise InputError("cannot be written: OpenCASCADE could not save it in the temporary folder")
    return {"content": np.fromfile(path, np.uint8)}


def _check_syntax(reader: Any) -> None:
    """OpenCASCADE skips what it cannot parse, and would hand over the rest as if it were whole."""
    if reader.StepModel().GlobalCheck(True).HasFailed():
        raise InputError("is damaged: some of its entities are malformed or missing")


def _check_transfer(reader: Any) -> None:
    process = reader.WS().TransferReader().TransientProcess()
    for index in range(1, process.NbMapped() + 1):
        binder = process.MapItem(index)
        if binder is None or binder.HasResult() or not binder.Check().HasFailed():
            continue
        if any(
            word in process.Mapped(index).DynamicType().Name()
            for word in ("Face", "Surface", "Shell", "Solid")
        ):
            raise InputError("is damaged: one of its faces cannot be built")


def _caveats(kind: str, reader: Any) -> Iterator[str]:
    """What the file holds that could change its meaning, and that reading its faces passes over."""
    if TopExp_Explorer(reader.OneShape(), TopAbs_ShapeEnum.TopAbs_EDGE, TopAbs_ShapeEnum.TopAbs_FACE).More():
        yield "curves that bound no face, which neither reflect nor cast shadows"
    if kind == "STEP":
        model = reader.StepModel()
        names = (model.Value(index + 1).DynamicType().Name() for index in range(model.NbEntities()))
        is_hidden = any(name.endswith("Invisibility") for name in names)
    else:
        roots = [reader.RootForTransfer(index + 1) for index in range(reader.NbRootsForTransfer())]
        is_hidden = any(root.BlankStatus() for root in roots)
        header = reader.IGESModel().GlobalSection()
        if header.Scale() not in (0, 1):
            yield f"a model scale of {header.Scale():g}, so lengths are taken as they are written"
        name = header.UnitName().ToCString() if header.UnitName() else ""
        if (named := stated_unit(f"unit: {name}")) and not np.isclose(named, header.UnitValue() * _MM):
            yield f"the unit name {name!r}, which contradicts the unit flag"
    if is_hidden:
        yield "the marks that hide some entities, so hidden faces count as metal"


def _step_unit(reader: Any) -> float:
    lengths, *others = (collections.Sequence_TCollection_AsciiString() for _ in range(3))
    reader.FileUnits(lengths, *others)
    if lengths.IsEmpty():
        return 0.0
    # OpenCASCADE has scaled the shape already, so the unit's size only serves messages.
    return stated_unit(f"unit: {lengths.First().ToCString()}") or _MM


def _parts(shape: Any, kind: Any) -> Iterator[Any]:
    explorer = TopExp_Explorer(shape, kind)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def _patch(face: Any, sag: float, metres: float) -> Arrays | None:
    """A face's B-spline surface and its loops in u, v, the outer first. None for another kind of face."""
    adaptor = BRepAdaptor_Surface(face)
    if adaptor.GetType() != GeomAbs_SurfaceType.GeomAbs_BSplineSurface:
        return None
    surface = adaptor.BSpline()
    wires = [TopoDS.Wire(wire) for wire in _parts(face, TopAbs_ShapeEnum.TopAbs_WIRE)]
    if surface.IsUClosed() or surface.IsVClosed() or surface.IsUPeriodic() or surface.IsVPeriodic():
        return _whole_revolution(face, surface, metres)
    if not wires:
        return None
    outer = BRepTools.OuterWire_s(face)
    loops = [_loop(wire, face, sag) for wire in sorted(wires, key=lambda wire: not wire.IsSame(outer))]
    if min(map(len, loops)) < 4:
        return None
    ends = np.cumsum(list(map(len, loops)))
    return {**_control_net(surface, metres), "loops": np.concatenate(loops), "loop_ends": ends}


def _whole_revolution(face: Any, surface: Any, metres: float) -> Arrays | None:
    """A closed surface as a patch without loops, if it is an exported profile and the face is all of it."""
    surface = surface.Copy()
    surface.SetVNotPeriodic()
    net = dict(_control_net(surface, metres))
    # The circle starts at a double knot, so that clamping it there changes nothing.
    net["knots_v"] = np.clip(net["knots_v"], net["knots_v"][2], net["knots_v"][-3])
    knots = np.array(net["knots_u"]), net["knots_v"]
    if generatrix(Patch(net["degrees"], knots, net["points"], net["weights"])) is None:
        return None
    # An edge that trims nothing has every point on a side of the surface's own rectangle in u, v.
    sides = np.array([each[[0, -1]] for each in knots])
    for edge in _parts(face, TopAbs_ShapeEnum.TopAbs_EDGE):
        curve = BRepAdaptor_Curve2d(TopoDS.Edge(edge), face)
        along = np.linspace(curve.FirstParameter(), curve.LastParameter(), 7)
        uv = np.array([curve.Value(each).Coord() for each in along])
        if (np.abs(uv[..., None] - sides) / np.diff(sides)).min(axis=(1, 2)).max() > 1e-6:
            return None
    return net


def _control_net(surface: Any, metres: float) -> Arrays:
    shape = surface.NbUPoles(), surface.NbVPoles()
    indices = [(i + 1, j + 1) for i, j in np.ndindex(shape)]
    return {
        "degrees": (surface.UDegree(), surface.VDegree()),
        "knots_u": list(surface.UKnotSequence()),
        "knots_v": list(surface.VKnotSequence()),
        "points": np.reshape([surface.Pole(*index).Coord() for index in indices], (*shape, 3)) * metres,
        "weights": np.reshape([surface.Weight(*index) for index in indices], shape),
    }


def _loop(wire: Any, face: Any, sag: float) -> Floats:
    """Points (n, 2) in u, v along a wire."""
    points = []
    explorer = BRepTools_WireExplorer(wire, face)
    while explorer.More():
        edge = explorer.Current()
        on_face = BRepAdaptor_Curve2d(edge, face)
        along = [on_face.FirstParameter(), on_face.LastParameter()]
        if not BRep_Tool.Degenerated_s(edge):
            # An edge that is straight in space may still curve in u, v.
            fewest = 2 if on_face.GetType() == GeomAbs_CurveType.GeomAbs_Line else 9
            steps = GCPnts_TangentialDeflection(BRepAdaptor_Curve(edge, face), _FACET_ANGLE, sag, fewest)
            along = [steps.Parameter(index + 1) for index in range(steps.NbPoints())]
        if edge.Orientation() == TopAbs_Orientation.TopAbs_REVERSED:
            along.reverse()
        points += [on_face.Value(parameter).Coord() for parameter in along[:-1]]
        explorer.Next()
    return np.reshape(points + points[:1], (-1, 2))


def _triangles(faces: list[Any], crumb: float) -> tuple[Floats, Floats, Ints]:
    """Vertices, normals and triangles of meshed faces. One of less area than `crumb` may have none."""
    vertices: list[tuple[float, float, float]] = []
    normals: list[tuple[float, float, float]] = []
    triangles = [np.empty((0, 3), np.int64)]
    point, normal = gp_Pnt(), gp_Vec()
    for face in faces:
        location = TopLoc_Location()
        mesh = BRep_Tool.Triangulation_s(face, location)
        if mesh is None:
            properties = GProp_GProps()
            BRepGProp.SurfaceProperties_s(face, properties)
            if abs(properties.Mass()) > crumb:
                raise InputError("has a face that OpenCASCADE cannot triangulate")
            continue
        if sum(map(len, triangles)) + mesh.NbTriangles() > MAX_TRIANGLES:
            raise InputError(
                f"needs more than the limit of {MAX_TRIANGLES:,} triangles. Leave out small details"
            )
        corners = [mesh.Triangle(index + 1).Get() for index in range(mesh.NbTriangles())]
        triangles.append(np.array(corners, np.int64).reshape(-1, 3) + len(vertices) - 1)
        surface, placement = BRepGProp_Face(face), location.Transformation()
        uv = np.array([mesh.UVNode(index + 1).Coord() for index in range(mesh.NbNodes())])
        # A hair inside the face, a normal does not vanish at a pole.
        for index, (u, v) in enumerate((uv + 1e-8 * (uv.mean(axis=0) - uv)).tolist(), 1):
            vertices.append(mesh.Node(index).Transformed(placement).Coord())
            surface.Normal(u, v, point, normal)
            normals.append((normal.X(), normal.Y(), normal.Z()))
    return np.reshape(vertices, (-1, 3)), np.reshape(normals, (-1, 3)), np.concatenate(triangles)


def _trimmed_face(request: Arrays) -> Any:
    surface = _surface(request)
    if not len(request["curves"]):
        return BRepBuilderAPI_MakeFace(surface, _EDGE_TOLERANCE_MM).Face()
    wires: dict[int, Any] = {}
    knots, points = request["curve_knots"] / _MM, request["curve_points"] / (_MM, _MM, 1)
    for loop, degree, count in request["curves"].tolist():
        curve = _curve(degree, knots[: count + degree + 1], points[:count])
        knots, points = knots[count + degree + 1 :], points[count:]
        edge = BRepBuilderAPI_MakeEdge(curve, surface).Edge()
        BRepLib.BuildCurve3d_s(edge, _EDGE_TOLERANCE_MM, GeomAbs_Shape.GeomAbs_C1, 9, 2000)
        wires.setdefault(loop, BRepBuilderAPI_MakeWire()).Add(edge)
    outer, *holes = (wire.Wire() for wire in wires.values())
    maker = BRepBuilderAPI_MakeFace(surface, outer, False)
    for hole in holes:
        maker.Add(hole)
    BRepLib.SameParameter_s(maker.Face(), _EDGE_TOLERANCE_MM, True)
    return maker.Face()


def _surface(request: Arrays) -> Any:
    points = request["points"] / _MM
    poles = collections.Array2_gp_Pnt(1, points.shape[0], 1, points.shape[1])
    weights = collections.Array2_double(1, points.shape[0], 1, points.shape[1])
    for (i, j), weight in np.ndenumerate(request["weights"]):
        poles.SetValue(i + 1, j + 1, gp_Pnt(*points[i, j]))
        weights.SetValue(i + 1, j + 1, weight)
    (u, u_repeats), (v, v_repeats) = _knots(request["knots_u"] / _MM), _knots(request["knots_v"] / _MM)
    return Geom_BSplineSurface(poles, weights, u, v, u_repeats, v_repeats, *request["degrees"].tolist())


def _curve(degree: int, knots: Floats, points: Floats) -> Any:
    """From control points (n, 3) of u, v and weight."""
    poles = _array(collections.Array1_gp_Pnt2d, [gp_Pnt2d(u, v) for u, v, _ in points])
    return Geom2d_BSplineCurve(
        poles, _array(collections.Array1_double, points[:, 2].tolist()), *_knots(knots), degree
    )


def _knots(knots: Floats) -> tuple[Any, Any]:
    values, repeats = np.unique(knots, return_counts=True)
    return _array(collections.Array1_double, values.tolist()), _array(
        collections.Array1_int, repeats.tolist()
    )


def _array(kind: Any, values: list[Any]) -> Any:
    array = kind(1, len(values))
    for index, value in enumerate(values, 1):
        array.SetValue(index, value)
    return array


def main(job: str, kind: str, folder: Path) -> None:
    """Do one job. Any other exception than `InputError` ends the process, and the caller reports that."""
    (folder / "started").touch()
    with np.load(folder / "request.npz") as request:
        try:
            answer = (read if job == "read" else write)(kind, dict(request), folder)
        except InputError as error:
            answer = {"error": str(error)}
    np.savez(folder / "answer.npz", **answer)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
