"""Topics, and the filters that match them."""


def is_topic(text: str) -> bool:
    return bool(text) and "+" not in text and "#" not in text


def is_filter(text: str) -> bool:
    *levels, last = text.split("/")
    wildcards_stand_alone = all(level in ("+", "#") or not {"+", "#"} & set(level) for level in (*levels, last))
    return bool(text) and wildcards_stand_alone and "#" not in levels


def matches(pattern: str, topic: str) -> bool:
    if topic.startswith("$") and pattern.startswith(("+", "#")):
        return False
    wanted, levels = pattern.split("/"), topic.split("/")
    if wanted[-1] == "#":  # which also matches its parent
        wanted, levels = wanted[:-1], levels[: len(wanted) - 1]
    return len(wanted) == len(levels) and all(want in ("+", level) for want, level in zip(wanted, levels, strict=True))
