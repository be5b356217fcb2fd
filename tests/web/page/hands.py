"""What a user does on the page."""

from support.tunes import encoded

_DROP = """([name, data]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0))], name));
    for (const kind of ["dragenter", "drop"]) {
        document.body.dispatchEvent(new DragEvent(kind, { dataTransfer, bubbles: true, cancelable: true }));
    }
}"""
_HIGHLIGHTED_BAR = """(host) => {
    const box = host.shadowRoot.querySelector(".sounding")?.getBoundingClientRect();
    const view = host.getBoundingClientRect();
    if (!box || box.top < view.top - 30 || box.bottom > view.bottom) return null;
    const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
    return [...host.shadowRoot.querySelectorAll(".measure")].find((bar) => {
        const { left, right, top, bottom } = bar.getBoundingClientRect();
        return left < x && x < right && top < y && y < bottom;
    })?.id;
}"""


def drop(page, name, content):
    page.evaluate(_DROP, [name, encoded(content.encode() if isinstance(content, str) else content)])


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def notes(page, view):
    return page.locator(f"#{view} .note")


def highlighted_bar(page, view):
    """The id of the bar under the highlight, if that is in sight."""
    return page.locator(f"#{view} .sheet").evaluate(_HIGHLIGHTED_BAR)


def saved(page, name):
    with page.expect_download() as download:
        button(page, name).click()
    return download.value.suggested_filename, download.value.path().read_bytes()
