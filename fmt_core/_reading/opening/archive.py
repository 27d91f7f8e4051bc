"""A zip that brings a format of several files."""

import re
import shutil
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

from fmt_core._reading.backends.plot3d import is_plot3d_grid
from fmt_core._reading.errors import ReadError
from fmt_core._reading.files.source import File
from fmt_core._reading.files.unpacking import check_archive
from fmt_core._reading.opening.formats import ZIP, recognise
from fmt_core._system import remedies
from fmt_core._system.diagnostic import refusal
from fmt_core._system.phrases import listed, quoted

MAX_MEMBERS = 10_000

# Files that name the others, from the outermost in.
_INDEXES = (
    (".foam",),
    (".pvd", ".series"),
    (".case", ".xdmf", ".vtm", ".vtmb", ".vtpd", ".mhd", ".nhdr", ".p3d"),
    (".pvtu", ".pvtp", ".pvti", ".pvtr", ".pvts"),
    (".frd",),
)
_CLUTTER = re.compile(r"(?i)(^|/)(__MACOSX/|\.[^/]*$|thumbs\.db$|(readme|licen[cs]e)[^/]*$)")


def unpack(file: File, folder: Path) -> File:
    """Write the members as plain files under `folder`, and give the one to open."""
    names = check_archive(file.path, file.limit)
    if len(names) > MAX_MEMBERS:
        raise ValueError(f"it holds more than the limit of {MAX_MEMBERS:,} files; zip fewer")
    paths = []
    try:
        with zipfile.ZipFile(file.path) as archive:
            for member in archive.infolist():
                name = member.filename.replace("\\", "/")
                if name.startswith("/") or ":" in name or re.search(r"(^|/)\.\.[. ]*(/|$)", name):
                    raise ReadError(
                        f"{quoted(name)} would lie outside it; zip the files from their own folder"
                    )
                if name.endswith("/") or (_CLUTTER.search(name) and not name.endswith(".foam")):
                    continue
                paths.append(path := folder / name)
                path.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as packed, path.open("xb") as plain:
                    shutil.copyfileobj(packed, plain)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        cause = getattr(error, "strerror", None) or str(error)[:100]
        raise ValueError(
            f"it cannot be unpacked ({cause}); zip it again, with no password"
        ) from None
    request = replace(file.request, root=folder.resolve() if file.request.root else None)
    inner = File(_main_file([File(path, request) for path in paths], folder).resolve(), request)
    if recognise(inner) is ZIP:
        raise refusal(
            "nested-archive",
            "it holds another archive; {remedy}",
            remedy=remedies.pass_instead("that one"),
        )
    return inner


def _main_file(files: list[File], folder: Path) -> Path:
    paths = [file.path for file in files]
    if not paths:
        raise refusal(
            "empty-archive",
            "it is an empty archive; {remedy}",
            remedy=remedies.pass_instead("one that holds samples"),
        )
    cases = [path.parents[1] for path in paths if path.match("system/controlDict")]
    if len(cases) == 1:
        (marker := cases[0] / "case.foam").touch()
        return marker
    for suffixes in _INDEXES:
        if found := [path for path in paths if path.suffix.lower() in suffixes]:
            break
    else:
        found = [file.path for file in files if is_plot3d_grid(file)] or _not_included(files)
    depth = min(len(path.parts) for path in found)
    found = [path for path in found if len(path.parts) == depth]
    if len(found) > 1:
        names = listed(path.relative_to(folder).as_posix() for path in found)
        raise refusal(
            "several-files",
            "it holds several files to read ({names}); {remedy}",
            names=names,
            remedy=remedies.pass_instead("one, or zip one data set"),
        )
    return found[0]


def _not_included(files: list[File]) -> list[Path]:
    """The files that no Abaqus deck among them reads."""
    decks = [file for file in files if file.suffix == ".inp"][:20]
    pattern = re.compile(r'(?im)^\*[^\n]{0,200}?input *= *"?([^",\n]+)')
    texts = (deck.text() for deck in decks if len(files) > 1)
    named = {re.split(r"[/\\]", each.strip())[-1] for t in texts for each in pattern.findall(t)}
    return [file.path for file in files if file.path.name not in named] or [files[0].path]
