"""XML from a file, zipped or not, parsed with no entities, no network and bounded memory."""

import io
import re
import zipfile
import zlib
from contextlib import suppress
from typing import TypeAlias

from lxml import etree

from jointpianist.errors import JpdError
from jointpianist.formats.source import decode_text
from jointpianist.music import limits

Element: TypeAlias = etree._Element

_CONTAINER = "META-INF/container.xml"
_CONTAINER_BYTES = 4096
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")
_ENCODING = re.compile(rb"""encoding\s*=\s*["']([\w.-]+)""")
_FORBIDDEN = bytes(set(range(32)) - set(b"\t\n\r"))  # in XML, yet old editors leave them in lyrics


def unzipped(data: bytes) -> bytes:
    """The score inside an .mxl; any other data as it is."""
    if not data.startswith(b"PK"):
        return data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if len(archive.infolist()) > limits.ZIP_ENTRIES:
                raise JpdError(f"the archive holds more than the limit of {limits.ZIP_ENTRIES:,} files")
            return _extract(archive, _score_name(archive))
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        raise JpdError(f"the zip archive is damaged: {error}") from error


def _score_name(archive: zipfile.ZipFile) -> str:
    names = archive.namelist()
    if _CONTAINER in names:
        container = _extract(archive, _CONTAINER)
        try:
            listed = [rootfile.get("full-path") for rootfile in parse_xml(container).iter("{*}rootfile")]
        except JpdError:  # exporters forget to escape the name
            text = decode_text(container[:_CONTAINER_BYTES])
            listed = sorted((name for name in names if f"{name}'" in text or f'{name}"' in text), key=len, reverse=True)
        if found := [name for name in listed if name in names]:
            return str(found[0])
    for name in names:
        if name.lower().endswith((".xml", ".musicxml", ".mei", ".krn")) and not re.search("META-INF/|__MACOSX/", name):
            return name
    raise JpdError("the zip archive holds no score")


def _extract(archive: zipfile.ZipFile, name: str) -> bytes:
    entry = archive.getinfo(name)
    if entry.flag_bits & 1:
        raise JpdError("the zip archive is encrypted")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others unpack without a bound
        raise JpdError("the zip archive is compressed by a method other than deflate")
    if entry.file_size > limits.FILE_BYTES:
        raise JpdError(f"unzipped, it is larger than the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB")
    with archive.open(entry) as file:
        return file.read(entry.file_size)


def is_xml(data: bytes) -> bool:
    return decode_text(data[:1024]).lstrip("\ufeffï»¿ \t\r\n").startswith("<")


def parse_xml(data: bytes) -> Element:
    declared = _ENCODING.search(data[:200])
    text = decode_text(data, declared[1].decode() if declared else "").lstrip("\ufeff")
    if "<!ENTITY" in text:
        raise JpdError("it declares XML entities, which are never expanded")
    if text.count("<") - text.count("</") > limits.XML_ELEMENTS:
        raise JpdError(f"more than the limit of {limits.XML_ELEMENTS:,} XML elements")
    clean = _DECLARATION.sub("", text, count=1).encode(errors="replace").translate(None, _FORBIDDEN)
    parser = etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        return etree.fromstring(clean, parser)
    except etree.XMLSyntaxError as error:
        with suppress(etree.XMLSyntaxError):
            return etree.fromstring(_mended(clean), parser)
        if "depth" in str(error):
            raise JpdError(f"XML nested deeper than the limit of {limits.XML_DEPTH} levels") from error
        raise JpdError(f"broken XML: {error.msg}") from error


def _mended(xml: bytes) -> bytes:
    """Mend the slips that have only one meaning: a bare &, a bar left open and an id that is used again.

    Guessing at others could lose notes.
    """
    ids: set[bytes] = set()
    is_open = False

    def close(tag: re.Match[bytes]) -> bytes:
        nonlocal is_open
        was_open, is_open = is_open, not tag[0].startswith(b"</") and not tag[0].endswith(b"/>")
        return b"</measure>" + tag[0] if was_open and not tag[0].startswith(b"</") else tag[0]

    def first_only(name: re.Match[bytes]) -> bytes:
        known = name[1] in ids
        ids.add(name[1])
        return b"" if known else name[0]

    xml = re.sub(rb"""\sxml:id=["']([^"'<>]*)["']""", first_only, xml)
    xml = re.sub(rb"&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);)", b"&amp;", xml)
    return re.sub(rb"</?measure(?:\s[^<>]*|/)?>", close, xml)


def drop_namespace(root: Element) -> None:
    """Make the tags of a document with a default namespace plain."""
    if root.tag.startswith("{"):
        for element in root.iter(etree.Element):
            element.tag = element.tag.rpartition("}")[2]
        etree.cleanup_namespaces(root)
