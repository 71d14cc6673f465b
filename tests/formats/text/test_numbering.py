"""Row numbers, orders and names mean the same in every table, however they are spelt."""

import numpy as np
import pytest
import shapely

from greco_opt.base.errors import GrecoWarning, InputError
from greco_opt.build.coverage.areas import read_table_file
from greco_opt.formats.patterns.array_table import read_array_table
from greco_opt.geometry.exchange.files import load_rim_points

pytestmark = pytest.mark.filterwarnings("error::greco_opt.base.errors.GrecoWarning")

SPELLINGS = ["{}", "{}.0", "{}.000000e+00", " 0{} ", "P{}"]
# A square with a notch. With the last two rows as they stand, it is another simple outline.
NOTCHED = [(1, 0, 0), (2, 20, 0), (3, 20, 20), (5, 0, 20), (4, 10, 5)]
IN_ORDER = shapely.Polygon([row[1:] for row in sorted(NOTCHED)])


@pytest.fixture
def saved(tmp_path):
    def save(header, rows, spelling="{}"):
        lines = [",".join([spelling.format(first), *map(str, rest)]) for first, *rest in rows]
        (tmp_path / "a.csv").write_text("\n".join([header, *lines]))
        return tmp_path / "a.csv"

    return save


def polygons(path):
    return [shape for _, shape in read_table_file(path, [10.0], as_rings=True).shapes]


def levels(path):
    return read_array_table(path, 1.0, 0.03, 10, is_paired=True).excitations[:, 0].tolist()


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("header", ["element", "Element No.", "id", "port", "#", ""])
@pytest.mark.parametrize("first", [0, 1])
def test_excitations_go_to_the_elements_that_their_rows_number(saved, header, spelling, first):
    rows = [(first + 1, 0), (first + 2, -3), (first, -6)]
    assert levels(saved(f"{header},amplitude_db", rows, spelling)) == [-6, 0, -3]


@pytest.mark.parametrize("numbers", [(1, 2, 2), (1, 2, 4), (1, "", 3)])
def test_element_numbers_that_repeat_or_skip_are_refused(saved, numbers):
    with pytest.raises(InputError, match="does not number its 3 rows"):
        levels(saved("element,amplitude_db", [(number, 0) for number in numbers]))


def test_an_elements_place_stays_with_its_excitation(saved):
    table = read_array_table(saved("element,x,y,phase", [(7, 1, 0, 90), (3, 0, 0, 0)]), 1.0, 0.03, 10, False)
    assert np.column_stack([table.offsets, table.excitations]).tolist() == [[0, 0, 0, 0], [1, 0, 0, 90]]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("header", ["order", " Vertex Index ", "SEQ", "point_no"])
def test_corners_follow_their_order_in_a_region_and_in_a_rim(saved, header, spelling):
    assert polygons(saved(f"{header},lon,lat", NOTCHED, spelling))[0].equals(IN_ORDER)
    points = load_rim_points(saved(f"{header},x_m,y_m", NOTCHED, spelling), None)
    assert shapely.Polygon(points).equals(IN_ORDER)


def test_a_mere_id_is_followed_only_where_the_rows_cross_and_is_otherwise_named(saved):
    assert polygons(saved("id,lon,lat", [(1, 0, 0), (3, 9, 9), (2, 9, 0), (4, 0, 9)]))[0].area == 81
    with pytest.warns(GrecoWarning, match="'id' numbers them otherwise"):
        assert not polygons(saved("id,lon,lat", NOTCHED))[0].equals(IN_ORDER)


@pytest.mark.parametrize(("last", "message"), [(5, "two corners"), ("", "gives no order")])
def test_an_order_that_cannot_be_followed_is_refused(saved, last, message):
    with pytest.raises(InputError, match=f"line 6: .*{message}"):
        polygons(saved("order,lon,lat", [*NOTCHED[:-1], (last, 10, 5)]))


@pytest.mark.parametrize("header", ["ring", "Zone name", "name"])
@pytest.mark.parametrize("names", [("North", "north"), ("North Sea", " north  sea"), ("1", "1.0")])
def test_a_rings_name_is_the_same_in_any_case_or_spacing(saved, header, names):
    hexagon = [(0, 0), (10, -5), (20, 0), (20, 20), (10, 25), (0, 20)]
    [found] = polygons(saved(f"{header},lon,lat", [(names[i // 3], *xy) for i, xy in enumerate(hexagon)]))
    assert found.area == 500


def test_each_ring_may_count_its_corners_from_one(saved):
    rows = [(name, number, x + shift, y) for number, x, y in NOTCHED for name, shift in (("a", 0), ("b", 30))]
    assert [each.area for each in polygons(saved("ring,order,lon,lat", rows))] == [IN_ORDER.area] * 2
