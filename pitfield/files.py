"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import errno
import os
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pitfield.errors import InputError, PitfieldError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The letters outside ASCII of the languages that each Windows code page serves, likeliest first.
_ALPHABETS = {
    "cp1252": ("äöüßéø", "àâæçéèêëîïôœùûüÿø", "áéíñóúüø", "áàâãçéêíóôõúø", "àèéìòùø", "åäæéöø"),
    "cp1250": ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("âçğıöşü",),
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґ",),
    "cp1253": ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ",),
}
# What GDAL and SQLite keep beside a file: statistics, overviews and unsaved changes. They would be
# applied to the next file of that name.
_SIDECARS = {
    ".nc": (".aux.xml", ".ovr"),
    ".tif": (".aux.xml", ".ovr"),
    ".tiff": (".aux.xml", ".ovr"),
    ".gpkg": (".aux.xml", "-wal", "-shm", "-journal"),
}


_MOST_BESIDE = 20


class Locked(PitfieldError):
    """A file cannot be replaced, as while Excel or QGIS has it open on Windows."""


def _stray(error: Any) -> tuple[str, int]:
    """A UTF-8 file with a µ or so pasted in from a Windows code page."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("pitfield_stray", _stray)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}.") from None
    if len(data) > limit:
        raise InputError(f"{path}: is over the limit of {limit / 1e6:g} MB. Shorten the file.")
    return data


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The text of a file in UTF-8, UTF-16 or a Windows code page, with plain line ends."""
    try:
        chosen = encoding or encoding_of(data)
        text = data.decode(
            chosen, "pitfield_stray" if not encoding and chosen == "utf-8" else "strict"
        )
    except LookupError:
        raise InputError(
            f'{path}: "{encoding}" is not a known encoding. Give one such as "cp1250" or "utf-8".'
        ) from None
    except ValueError:
        text = "\0"
    if "\0" in text and encoding:
        raise InputError(f'{path}: is not text in the encoding "{encoding}".')
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as UTF-8 text.")
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff")).rstrip("\x1a")


def encoding_of(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if data.count(0) > len(data) / 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    as_utf8 = data.decode("utf-8", "replace")
    strays = as_utf8.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) >= 3 * strays:
        return "utf-8"
    for page, alphabets in _ALPHABETS.items():
        with suppress(UnicodeError):
            if _is_spelt_in(data[:100_000].decode(page), alphabets):
                return page
    # Only whole words outside ASCII tell the rest apart; a lone µ or ² would mislead a guess.
    if re.search(rb"[\x80-\xff].?[\x80-\xff]", data):
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1253", "cp1250", "cp1252", "cp932", "cp949", "gbk"]
        if guess := from_bytes(data[:100_000], cp_isolation=pages).best():
            return guess.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


def _is_spelt_in(text: str, alphabets: tuple[str, ...]) -> bool:
    """Whether the words outside ASCII could all be of one language.

    A table has too few words for the statistics of a general detector.
    """
    if re.search(r"[^\W\d][³¹¼¾¿£¥¯][^\W\d]", text):  # where another code page has a letter
        return False
    words = {one for one in re.findall(r"[^\W\d_µ²³¹º]+", text) if not one.isascii()}
    if any(
        re.search(r"[^\x00-\x7f]", one[1:]) and one[1:] not in (one[1:].lower(), one[1:].upper())
        for one in words
    ):
        return False
    is_latin = unicodedata.name(alphabets[0][0]).startswith("LATIN")
    for word in words:
        has_ascii = bool(re.search("[A-Za-z]", word))
        if (not has_ascii and len(word) > 2) if is_latin else has_ascii:
            return False
    letters = {one for word in words for one in word.lower() if one.isalpha() and not one.isascii()}
    return any(letters <= set(alphabet) for alphabet in alphabets)


def ensure_writable(folder: Path) -> None:
    """Make the folder and try it, so that a long run does not end with nowhere to go."""
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file to write, which takes the place of `path` only once it is whole."""
    scratch = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    try:
        with _explained(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            move(scratch, path)
        for ending in _SIDECARS.get(path.suffix.lower(), ()):
            _remove_stale(path.with_name(path.name + ending))
    finally:
        with suppress(OSError):
            scratch.unlink()


def move(whole: Path, path: Path) -> Path:
    try:
        return whole.replace(path)
    except PermissionError:
        raise Locked(
            f"{path}: is locked, and was left as it was. Close it in the other program."
        ) from None


def there_or_beside(write: Callable[[Path], Path], path: Path) -> tuple[Path, list[str]]:
    """Write a file, or if it is locked then "results-2.nc" and so on, with a note of that."""
    with suppress(Locked):
        return write(path), []
    for number in range(2, _MOST_BESIDE):
        with suppress(Locked):
            taken = write(path.with_stem(f"{path.stem}-{number}"))
            note = f"{path} is locked, and still holds an earlier run. This one is in {taken}."
            return taken, [note]
    return write(path), []


def _remove_stale(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        if error.errno != errno.ENAMETOOLONG:
            raise PitfieldError(
                f"{path}: describes the file that was just replaced, and cannot be removed: "
                f"{error.strerror}. Close it in your GIS, and delete it."
            ) from None


def write_bytes(path: Path, data: bytes) -> Path:
    with replacing(path) as scratch:
        scratch.write_bytes(data)
    return path


def write_text(path: Path, text: str) -> Path:
    return write_bytes(path, text.encode())


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:  # netCDF reports a failed write as a RuntimeError
        cause = getattr(error, "strerror", None) or error
        if getattr(error, "errno", None) == errno.ENOSPC or _is_full(path.parent):
            cause = "the disk is full"
        elif isinstance(error, FileExistsError):
            cause = "a file is in the way of the folder"
        raise PitfieldError(
            f"{path}: cannot be written: {cause}. Earlier results are unchanged."
        ) from None


def _is_full(folder: Path) -> bool:
    with suppress(OSError):
        usage = shutil.disk_usage(folder)
        return usage.total > 0 and usage.free < 65536
    return False
