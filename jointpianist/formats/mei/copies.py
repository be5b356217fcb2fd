"""Fill in the elements of an MEI document that only point at another."""

from copy import deepcopy

from jointpianist.errors import JpdError
from jointpianist.formats.mei.values import XML_ID, name_of, named_by
from jointpianist.formats.xml_tree import Element
from jointpianist.music import limits

_LINKS = ("startid", "endid", "plist")
_EVENTS = ("note", "chord", "rest", "beam", "tuplet")  # these may also be the `sameas` one in another layer


def fill_in_copies(root: Element) -> None:
    """A copy's own attributes win. One whose original is missing, or holds the copy, keeps its `copyof`."""
    for element in root.xpath("music//*[@sameas][not(*)][not(@pname)][not(@copyof)]"):
        if element.tag in _EVENTS:
            element.set("copyof", element.get("sameas"))
    if copies := root.xpath("music//*[@copyof]"):
        copier = _Copier(root)
        for copy in copies:
            copier.fill_in(copy)


class _Copier:
    def __init__(self, root: Element) -> None:
        self._named = {name: element for element in root.iter() if (name := name_of(element))}
        self._begun: set[Element] = set()
        self._added = 0

    def fill_in(self, copy: Element) -> None:
        original = next(map(self._named.get, named_by(copy, "copyof")), None)
        if original is None or copy in self._begun or original in copy.iterancestors():
            return
        self._begun.add(copy)
        for inner in original.xpath("descendant-or-self::*[@copyof]"):
            self.fill_in(inner)
        if original.get("copyof"):
            return
        del copy.attrib["copyof"]
        for attribute, value in original.items():
            if attribute != XML_ID and attribute not in copy.attrib and (attribute != "n" or copy.tag != "measure"):
                copy.set(attribute, value)
        if not len(copy) and not copy.text:
            self._copy_contents(original, copy)

    def _copy_contents(self, original: Element, copy: Element) -> None:
        """What is named in them gets a new name, so that a slur in a copied bar joins the copied notes."""
        self._added += int(original.xpath("count(.//*)"))
        if self._added > limits.COPIED_ELEMENTS:
            raise JpdError(f"its copies hold more than the limit of {limits.COPIED_ELEMENTS:,} elements")
        copy.text = original.text
        copy.extend(deepcopy(original))
        names: dict[str, str] = {}
        for element in copy.xpath(".//*[@xml:id]"):
            names[name_of(element)] = name = f"copy{self._added}.{len(names)}"
            element.set(XML_ID, name)
        for element in copy.xpath(".//*[@startid or @endid or @plist]"):
            for link in filter(element.get, _LINKS):
                element.set(link, " ".join(f"#{names.get(name, name)}" for name in named_by(element, link)))
