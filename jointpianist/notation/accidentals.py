"""Decide which note heads need an accidental."""

from jointpianist.notation.layout import Layout

_SHARPENED_AT = (1, 3, 5, 0, 2, 4, 6)  # C to B: how many sharps a key has before it sharpens this letter


def key_alters(fifths: int) -> list[int]:
    """What a key signature does to each letter from C to B."""
    return [(fifths - place + 6) // 7 for place in _SHARPENED_AT]


def needing_accidentals(layout: Layout) -> set[int]:
    """The notes whose first head gets one: by the rule of the bar, or as a reminder of what the bar before changed."""
    needing = set()
    degrees, alters, onsets = layout.degrees, layout.alters, layout.onsets
    keys = [key_alters(fifths) for fifths in layout.timeline.bars["fifths"].tolist()]
    for staff in layout.staves:
        changed: dict[int, int] = {}
        for key, lines in zip(keys, staff, strict=True):
            earlier, changed = changed, {}
            struck = []
            for line in lines:
                for chord in line.chords:
                    if chord.graces:
                        struck += [(chord.start - 1, head) for grace in chord.graces for head in grace]
                    for head in chord.heads:
                        if onsets[head] == chord.start:
                            struck.append((chord.start, head))
                        elif degrees[head] not in changed:
                            earlier[degrees[head]] = alters[head]
                struck += [(line.chords[-1].end, head) for grace in line.closing_graces for head in grace]
            if len(lines) > 1:
                struck.sort(key=lambda pair: pair[0])
            previous: dict[int, tuple[int, int]] = {}
            for tick, head in struck:
                degree, alter = degrees[head], alters[head]
                if degree in changed:
                    if alter != changed[degree]:
                        needing.add(head)
                        if previous[degree][0] == tick and onsets[head] == tick:  # F and F sharp together
                            needing.add(previous[degree][1])
                elif alter != key[degree % 7] or alter != earlier.get(degree, alter):
                    needing.add(head)
                changed[degree], previous[degree] = alter, (tick, head)
    return needing
