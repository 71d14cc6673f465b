"""Small GRASP projects, written by hand."""

import warnings

import greco_opt

DISH = """\
// An offset dish
band  frequency
(
  frequency_list : sequence(10.0 GHz, 12000 MHz)
)
f  real_variable ( value : "2 * ref(radius) * cosd(60) + 0.25" )
radius  real_variable ( value : 0.25 )
bowl  paraboloid ( focal_length : "ref(f)" m )
edge  elliptical_rim
(
  centre    : struct(x: 35 cm, y: 0.0 mm),
  half_axis : struct(x: "ref(radius)" m, y: 250.0 mm)
)
dish  reflector ( coor_sys : ref(base), surfaces : sequence(ref(bowl)), rim : ref(edge) )
base  coor_sys ( )
focus  coor_sys_euler_angles ( origin : struct(x: 0 m, y: 0 m, z: 0.5 m),
  beta : 140, gamma : 180, base : ref(base) )
horn  gaussian_beam_pattern ( frequency : ref(band), coor_sys : ref(focus), taper_angle : 25, taper : -12 )
dish_po  po_single_face_scatterer ( frequency : ref(band), scatterer : ref(dish) )
far  spherical_cut ( coor_sys : ref(base), theta_range : struct(start: -5, end: 5, np: 11) )
"""
DISH_COMMANDS = """\
COMMAND OBJECT dish_po get_currents ( source :  &
sequence(ref(horn))) first
COMMAND OBJECT far get_field ( source : sequence(ref(dish_po)))
COMMAND OBJECT far add_field ( source : sequence(ref(horn)))
QUIT
"""
# A centred Cassegrain whose feed looks through the hole.
DUAL = """\
band  wavelength ( wavelength_list : sequence(30 mm) )
main  reflector ( surface : ref(bowl), rim : ref(edge), centre_hole_radius : 0.15 m )
bowl  paraboloid ( focal_length : 0.6 m )
edge  elliptical_rim ( half_axis : struct(x: 0.6 m, y: 0.6 m) )
sub  reflector ( coor_sys : ref(focus), surface : ref(conic), rim : ref(small) )
focus  coor_sys ( origin : struct(x: 0 m, y: 0 m, z: 0.6 m), y_axis : struct(x: 0, y: -1, z: 0) )
conic  hyperboloid ( vertex_distance : 0.4 m, foci_distance : 0.7 m )
small  elliptical_rim ( half_axis : struct(x: 0.15 m, y: 0.15 m) )
throat  coor_sys_grasp_angles ( origin : struct(x: 0 m, y: 0 m, z: 0.7 m),
  theta : 180, psi : 180, base : ref(focus) )
horn  gaussian_beam_pattern ( frequency : ref(band), coor_sys : ref(throat), taper_angle : 15, taper : -10 )
"""
# A beam whose waist, at the dish's focus, lies beyond a flat mirror.
CONVERGING = """\
band frequency ( frequency_list : sequence(60.0 GHz) )
at_lens coor_sys ( origin : struct(x: 0 m, y: 0 m, z: 0.1 m) )
beam gaussian_beam ( frequency : ref(band), coor_sys : ref(at_lens),
  beam_radius : 0.04 m, phase_front_radius : -0.3 m )
at_flat coor_sys ( origin : struct(x: 0 m, y: 0 m, z: 0.25 m) )
tilted plane ( normal : struct(x: -1, y: 0, z: 1) )
flat_edge elliptical_rim ( half_axis : struct(x: 0.06 m, y: 0.06 m) )
flat reflector ( coor_sys : ref(at_flat), surfaces : sequence(ref(tilted)), rim : ref(flat_edge) )
at_vertex coor_sys ( origin : struct(x: 0.126 m, y: 0 m, z: -0.15 m) )
bowl paraboloid ( focal_length : 0.4 m )
bowl_edge elliptical_rim ( centre : struct(x: 0.8 m, y: 0 m), half_axis : struct(x: 0.2 m, y: 0.2 m) )
dish reflector ( coor_sys : ref(at_vertex), surfaces : sequence(ref(bowl)), rim : ref(bowl_edge) )
"""


def changed(text, *pairs):
    """`text` with each old string, which it must hold, replaced by the new one that follows it."""
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def imported(folder, objects, commands=None, **options):
    """The spec of a project, and its warnings as one text."""
    (folder / "p.tor").write_text(objects)
    if commands is not None:
        (folder / "p.tci").write_text(commands)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        spec = greco_opt.import_grasp(
            folder / "p.tor", folder / f"{len(list(folder.iterdir()))}.toml", **options
        )
    return spec, "\n".join(str(each.message) for each in caught)
