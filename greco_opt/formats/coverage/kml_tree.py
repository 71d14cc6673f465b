"""The XML tree of a KML file, or of a KMZ archive with the members that it links to."""

import posixpath
import re
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from greco_opt.base.errors import InputError, warn
from greco_opt.base.files import decode, read_bytes
from greco_opt.base.reading import note_reading
from greco_opt.formats.coverage.archive import ZIP_MARK, Archive
from greco_opt.formats.coverage.features import MAX_MAP_BYTES, check_count
from greco_opt.formats.text.numbers import quoted

MAX_TAGS = 1_000_000
MAX_DEPTH = 100
MAX_MEMBERS = 5_000

_MAX_LISTED = 3


def read_kml_tree(path: Path) -> Element:
    """The tree, with prefixes dropped from its tags: real files often leave them undeclared.

    Only links to members of the same archive are followed, each member once. Such a link becomes a Folder.

    Raises:
        InputError: The file is not XML or a sound KMZ archive, or is past a limit.
    """
    content, reader = read_bytes(path, MAX_MAP_BYTES), _Reader(path)
    if content.startswith(ZIP_MARK):
        return reader.unzipped(Archive(content, path), may_nest=True)
    return reader.parsed(content, str(path))


class _Reader:
    """Parses the documents of one file, within limits that they share."""

    def __init__(self, path: Path) -> None:
        self._path, self._tags, self._members = path, 0, 0

    def unzipped(self, archive: Archive, may_nest: bool) -> Element:
        path = self._path
        names = [name for name in archive.names if name.lower().endswith(".kml")]
        if not names:
            raise InputError(f"{path} holds no .kml file. Save it again as KML or KMZ.")
        main = min(names, key=lambda name: (name.count("/"), name.lower() != "doc.kml"))
        trees = {main: self.parsed(archive.read(main), f"{path}, member {quoted(main)}")}
        waiting = [main]
        for name in waiting:
            for link in list(trees[name].iter("NetworkLink")):
                member = _linked_member(archive, name, link)
                if member is not None and member not in trees:
                    content = archive.read(member)
                    if not content.startswith(ZIP_MARK):
                        trees[member] = self.parsed(content, f"{path}, member {quoted(member)}")
                        waiting.append(member)
                    elif may_nest:
                        trees[member] = self.unzipped(Archive(content, path, archive), may_nest=False)
                    else:
                        continue
                    link.append(trees[member])
                if member is not None:
                    link.tag = "Folder"
        others = [name for name in archive.names if name.lower().endswith((".kml", ".kmz"))]
        others = [name for name in others if name not in trees]
        if others:
            warn(f"{path}: {', '.join(_listed(others))} left out, since {quoted(main)} has no link there.")
        note_reading(path, _listed(list(trees)[1:]), _listed(others))
        return trees[main]

    def parsed(self, content: bytes, where: str) -> Element:
        text, depth = decode(content, where), 0
        self._members += 1
        check_count(self._path, self._members, MAX_MEMBERS, "linked files")

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal depth
            depth, self._tags = depth + 1, self._tags + 1
            if depth > MAX_DEPTH:
                raise InputError(f"{where} has tags nested over {MAX_DEPTH} deep. Export it again.")
            check_count(self._path, self._tags, MAX_TAGS, "tags")
            builder.start(
                tag.rpartition(":")[2], {"name": attributes["name"]} if "name" in attributes else {}
            )

        def end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            builder.end(tag.rpartition(":")[2])

        def refuse_declaration(*_: object) -> None:
            raise InputError(
                f"{where} declares XML entities or attributes, which KML has no use for. Export it again."
            )

        builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = builder.data
        parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_declaration
        try:
            parser.Parse(re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text).encode(), True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise InputError(
                f"{where}, line {error.lineno}: this is not KML ({cause}). Export it again."
            ) from None
        return builder.close()


def _linked_member(archive: Archive, name: str, link: Element) -> str | None:
    """The member that a NetworkLink in the member `name` points to, if any."""
    href = (link.findtext("*/href") or "").strip().replace("\\", "/").partition("#")[0]
    # Writers count from the linking file's folder, or else from the archive's top.
    targets = (
        posixpath.normpath(posixpath.join(folder, spelling))
        for folder in (posixpath.dirname(name), "")
        for spelling in (href, unquote(href))
    )
    return next(filter(None, map(archive.find, targets)), None)


def _listed(members: list[str]) -> list[str]:
    more = len(members) - _MAX_LISTED
    return [*map(quoted, members[:_MAX_LISTED]), *[f"{more:,} more files"] * (more > 0)]
