from pathlib import PurePosixPath, PureWindowsPath
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from greco_opt.base.errors import GrecoWarning, InputError
from greco_opt.study.storage.address import parse_address, sqlite_uri
from greco_opt.study.storage.manifest import Manifest


@pytest.mark.parametrize(
    ("given_url", "url", "secrets"),
    [
        ("postgresql://me@127.0.0.1/db", "postgresql://me@127.0.0.1/db", {}),
        ("postgres://me:s%2Fx@127.0.0.1:5/db", "postgresql://me@127.0.0.1:5/db", {"password": "s/x"}),
        (" postgresql+psycopg2://me:a@b@[::1]:5/db", "postgresql://me@[::1]:5/db", {"password": "a@b"}),
        (
            "postgresql:///db?password=a+b&sslmode=require",
            "postgresql:///db?sslmode=require",
            {"password": "a+b"},
        ),
    ],
)
def test_the_password_is_split_from_the_url(given_url, url, secrets):
    address = parse_address(given_url)
    assert (address.url, address.secrets, address.path) == (url, secrets, None)


def test_an_sqlite_path_is_made_absolute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert parse_address("sqlite:///a b/s.db").path == tmp_path.resolve() / "a b" / "s.db"


@pytest.mark.parametrize(
    "url",
    [
        "mysql://me:hunter2@h/db",
        "me:hunter2@h/db",
        "postgresql://me:hunter2/db",
        "sqlite://",
        "sqlite:///:memory:?cache=shared",
        "postgresql://",
    ],
)
def test_a_url_that_cannot_be_used_is_refused_unquoted(url):
    with pytest.raises(InputError, match="postgresql://USER") as refusal:
        parse_address(url)
    assert "hunter2" not in str(refusal.value)


@given(st.text("@/?#[]:%&= 1a{}\\", max_size=4))
def test_no_part_of_a_password_shows_however_it_is_typed(awkward):
    password = f"hunter{awkward}two"
    assert parse_address(f"postgresql://me:{quote(password, safe='')}@h/db").secrets == {"password": password}
    try:
        address = parse_address(f"postgresql://me:{password}@h/db")
        shown = f"{address} {address!r}"
    except InputError as error:
        shown = str(error)
    assert "hunter" not in shown
    assert "two" not in shown


@pytest.mark.parametrize("before", ["me", "me@127.0.0.1", "127.0.0.1/db", "127.0.0.1/db?sslmode=disable"])
@pytest.mark.parametrize("key", ["password=", "PASSWORD = ", "password%3D", "password:", "pwd=", "secret="])
def test_a_password_after_the_wrong_sign_or_key_never_shows(before, key):
    after = "@127.0.0.1/db" if before == "me" else ""
    for sign in "&;?, ":
        try:
            address = parse_address(f"postgresql://{before}{sign}{key}hunter2{after}")
            shown = f"{address} {address!r}"
        except InputError as error:
            shown = str(error)
        assert "hunter2" not in shown, sign


def test_a_password_option_with_a_bare_ampersand_is_refused_unquoted():
    for rest in ("two", "two=2"):
        with pytest.raises(InputError, match="percent-encode") as refusal:
            parse_address(f"postgresql://127.0.0.1/db?password=hunter&{rest}")
        assert "two" not in str(refusal.value)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me@127.0.0.1/r&d",
        "postgresql://me@127.0.0.1/passwords?passfile=/a/b&require_auth=password",
        "postgresql://127.0.0.1/db?options=-c%20search_path%3Dantennas",
    ],
)
def test_an_unusual_but_valid_url_is_kept(url):
    assert parse_address(url).url == url


def test_an_sqlite_url_names_the_file_that_sqlalchemy_would_open(tmp_path):
    with pytest.warns(GrecoWarning, match="ignoring timeout"):
        assert parse_address(f"sqlite:///{tmp_path}/s.db?timeout=30").path == tmp_path / "s.db"
    assert parse_address(f"sqlite:///{tmp_path}/a%20b.db").path == tmp_path / "a b.db"


@pytest.mark.parametrize(
    "name",
    ["s.db?mode=ro", "s.db&timeout=30", "s.db;timeout=30", "file:s.db?uri=true", "s.db?password=hunter2"],
)
def test_an_sqlite_option_that_would_change_the_meaning_is_refused(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"^--storage takes no options for SQLite\. Write sqlite:///FILE\.$"):
        parse_address(f"sqlite:///{name}")


def test_files_and_folders_that_have_such_names_are_still_found(tmp_path):
    folder = tmp_path / "a%20b?"
    folder.mkdir()
    assert parse_address(f"sqlite:///{folder}/new.db").path == folder / "new.db"
    misnamed = folder / "s.db?timeout=30"
    assert Manifest(id="a", storage=f"sqlite:///{misnamed}", files={}).address(tmp_path).path == misnamed
    misnamed.touch()
    assert parse_address(f"sqlite:///{misnamed}").path == misnamed


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\a b\study.db"), "file:////server/share/a%20b/study.db"),
        (PureWindowsPath(r"C:\runs\study.db"), "file:///C:/runs/study.db"),
        (PurePosixPath("/runs/50%?#/study.db"), "file:///runs/50%25%3F%23/study.db"),
    ],
)
def test_sqlite_is_never_given_a_host(path, uri):
    assert sqlite_uri(path) == uri
