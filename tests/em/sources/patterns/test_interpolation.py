import numpy as np
import pytest

from greco_opt.base.errors import GrecoWarning, InputError
from tests import feed_samples as samples
from tests.feed_samples import cos_q, cut, displaced, error_db, loaded, lopsided, saved, scattered, towards

pytestmark = pytest.mark.filterwarnings("error")
DIRECTIONS = scattered(1500)
ONE_SIDED, SYMMETRIC = np.arange(0, 181, 2.0), np.arange(-180, 181, 2.0)


@pytest.mark.parametrize("polarization", samples.STATES)
@pytest.mark.parametrize("theta", [ONE_SIDED, SYMMETRIC], ids=["one-sided", "symmetric"])
@pytest.mark.parametrize("phi", [(0, 45, 90), (0, 90), (0, 60, 120)])
def test_a_round_horn_needs_only_two_or_three_cuts(tmp_path, phi, theta, polarization):
    field = cos_q(9, 5, polarization)
    pattern = loaded(saved(tmp_path, "horn.cut", cut(field, theta, phi)))
    assert pattern.polarization == polarization
    assert error_db(pattern(DIRECTIONS), field(DIRECTIONS)) < -110


def oval(polarization):
    return lambda d: cos_q(8, 8, polarization)(d) * (1 + 0.3 * d[..., :1] ** 2)


@pytest.mark.parametrize("polarization", ["x", "y"])
@pytest.mark.parametrize(
    "phi", [(0, 45, 90), np.arange(0, 91, 15), np.arange(0, 181, 15), (0, 20, 45, 70, 90)]
)
def test_a_sector_is_completed_by_its_planes_of_symmetry(tmp_path, phi, polarization):
    pattern = loaded(saved(tmp_path, "horn.cut", cut(oval(polarization), ONE_SIDED, phi)))
    assert error_db(pattern(DIRECTIONS), oval(polarization)(DIRECTIONS)) < -100


def test_uneven_cuts_all_round(tmp_path):
    phi = np.r_[0:90:10, 90:360:18]
    pattern = loaded(saved(tmp_path, "horn.cut", cut(phi=phi)))
    assert error_db(pattern(DIRECTIONS), lopsided(DIRECTIONS)) < -80


def test_an_origin_far_from_the_phase_centre_costs_no_accuracy(tmp_path):
    # The phase turns by up to 190° between samples.
    field = displaced(cos_q(), (0, 0, -6))
    pattern = loaded(saved(tmp_path, "horn.cut", cut(field, np.arange(0, 181, 5.0), (0, 90))))
    assert error_db(pattern(DIRECTIONS), field(DIRECTIONS)) < -90


def test_a_cone_is_kept_to_its_edge_and_zero_beyond(tmp_path):
    pattern = loaded(saved(tmp_path, "horn.cut", cut(theta=np.arange(0, 81, 5.0))))
    assert pattern.theta_max == pytest.approx(np.radians(80))
    inside = np.concatenate([scattered(up_to_deg=80), towards(80, [0, 133])])
    assert error_db(pattern(inside), lopsided(inside)) < -90
    assert not np.any(pattern(towards([81, 180], 20)))


def flipped_behind(d):
    return lopsided(d) * np.where(d[..., :1] < -1e-9, -1, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (cut(theta=SYMMETRIC, phi=(30,)), "one plane only"),
        (cut(theta=np.arange(40, 181, 10.0)), "misses the feed's axis"),
        (cut(theta=np.array([0, 180.0])), "fewer than three theta"),
        (cut(displaced(lopsided, (2, 1, 0)), phi=np.arange(10, 131, 10)), "gap of 240° in phi"),
        (cut(basis="polar").replace(" 1 1 2\n", " 3 1 2\n"), "disagree on the axis"),
        (cut(theta=SYMMETRIC, phi=(0, 90)) + cut(flipped_behind, SYMMETRIC, (180, 270)), "gives twice"),
        (samples.grd(x=np.linspace(0.1, 0.5, 5), y=np.linspace(-0.2, 0.2, 5), igrid=1), "does not surround"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_too_little_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"horn cannot serve as a feed: .*{cause}"):
        loaded(saved(tmp_path, "horn", text))


@pytest.mark.parametrize(
    ("text", "caveat"),
    [
        (cut(cos_q(150), phi=(0, 90)), "theta step is coarse"),
        (cut(displaced(cos_q(), (1, 0, 0)), ONE_SIDED, np.arange(0, 360, 45)), "cuts are far apart"),
        (cut(displaced(cos_q(), (0.1, 0.1, 0)), ONE_SIDED, (10, 40, 70, 100)), "gap of 270°"),
        (
            "\n".join(np.delete(samples.csv(phi=samples.PHI[:-1]).split("\n"), [5, 6])),
            "lacks samples over 30°",
        ),
        (cut(theta=np.arange(-100, 171, 10.0), phi=samples.PHI[:9]), "shortest cut ends at theta = 100°"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_poor_sampling_gives_a_warning(tmp_path, text, caveat):
    with pytest.warns(GrecoWarning) as caught:
        loaded(saved(tmp_path, "horn", text))
    assert any(caveat in str(each.message) for each in caught)


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    """As measured: no two samples agree, not even on the axis."""
    rng = np.random.default_rng(2)
    text = cut(lambda d: lopsided(d) + 1e-3 * rng.normal(size=d.shape))
    return loaded(saved(tmp_path_factory.mktemp("feed"), "horn.cut", text), phase_center=(0.01, -0.02, 0.03))


def moved(directions, change, step):
    shifted = directions + step * change
    return shifted / np.linalg.norm(shifted, axis=-1, keepdims=True)


@pytest.mark.parametrize("theta", [1e-3, 180 - 1e-3])
def test_field_and_slope_are_the_same_from_every_side_of_a_pole(noisy, theta):
    ring = towards(theta, np.arange(0, 360, 7))
    assert np.abs(np.sum(noisy(ring) * ring, axis=-1)).max() < 1e-12
    for change in np.eye(3)[:2]:
        slopes = (noisy(moved(ring, change, 1e-6)) - noisy(moved(ring, change, -1e-6))) / 2e-6
        for values in (noisy(ring), slopes):
            assert np.abs(values - values[0]).max() < 1e-2


def test_many_directions_of_any_shape(noisy):
    many = np.tile(DIRECTIONS, (7, 1, 1))
    np.testing.assert_allclose(noisy(many), np.tile(noisy(DIRECTIONS), (7, 1, 1)), atol=1e-14)
    assert noisy(np.empty((0, 3))).shape == (0, 3)


@pytest.mark.parametrize("theta", [-180 + 3.3333 * np.arange(109), np.linspace(0.001, 179.999, 37)])
def test_noisy_samples_that_just_miss_the_poles(tmp_path, theta):
    rng = np.random.default_rng(3)
    phi = samples.PHI[: 9 if theta[0] < 0 else 18]
    text = cut(lambda d: lopsided(d) + 3e-4 * rng.normal(size=d.shape), theta, phi)
    pattern = loaded(saved(tmp_path, "horn.cut", text))
    assert pattern.theta_max == np.pi
    assert error_db(pattern(DIRECTIONS), lopsided(DIRECTIONS)) < -60
