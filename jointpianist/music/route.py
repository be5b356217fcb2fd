"""The way through a score's bars, by its repeat signs, endings and jumps."""

from collections import defaultdict
from typing import Literal

from jointpianist.errors import JpdError
from jointpianist.music import limits
from jointpianist.music.score import JumpKind, Score

Repeats = Literal["all", "none"]


def _movements(score: Score) -> set[int]:
    """The bars from which the count begins anew."""
    numbers = score.bars["number"].tolist()
    anew = (bar for bar in range(1, len(numbers) - 1) if numbers[bar] <= 1 < numbers[bar - 1])
    return {0, *(bar for bar in anew if numbers[bar + 1] == numbers[bar] + 1)}


class Route:
    """A score's signs, each tied to the bar that it leads to."""

    def __init__(self, score: Score) -> None:
        self._count = count = len(score.bars)
        jumps = [jump for jump in score.jumps if 0 <= jump.bar < count]
        at: dict[str, set[int]] = defaultdict(set)
        for jump in jumps:
            at[jump.kind].add(jump.bar)
        if sum(len(at[kind]) for kind in ("da_capo", "dal_segno", "segno", "coda", "to_coda")) > limits.LEAPS:
            raise JpdError(f"more than the limit of {limits.LEAPS} da capo, segno and coda signs")
        self._passes = {jump.bar: jump.passes for jump in jumps if jump.kind == "ending" and jump.passes}
        self._last_pass: dict[int, int] = {}  # for each bar of an ending: the highest number among its fellows
        self._brackets: dict[int, range] = {}  # and the bars of them all
        self._group_endings(at["repeat_start"], at["repeat_end"])
        self._names = {(jump.kind, jump.bar): jump.name for jump in jumps if jump.name}
        movements = _movements(score)
        self._returns = self._pair_returns(at, movements)
        at["repeat_end"] |= self._implied_repeats(at["repeat_end"])
        self._times = {jump.bar: jump.times for jump in jumps if jump.kind == "repeat_end"}
        self.repeats = self._pair_repeats(at, movements)  # from each closing sign to the bar that it goes back to
        self._kept = {self.repeats[jump.bar] for jump in jumps if jump.after_jump}  # even after a da capo
        self._fines = at["fine"]
        self._codas = self._pair_codas(at)

    def _pair_returns(self, at: dict[str, set[int]], movements: set[int]) -> dict[int, int]:
        """Where each da capo and dal segno goes. A trio may count its bars anew, so the Fine marks the movement."""
        returns = {}
        for bar in at["da_capo"]:
            fine = max((fine for fine in at["fine"] if fine <= bar), default=0)
            returns[bar] = max(start for start in movements if start <= fine)
        for bar in at["dal_segno"]:
            signs = [segno for segno in at["segno"] if segno <= bar]
            named = [segno for segno in signs if self._share_a_name(("dal_segno", bar), ("segno", segno))]
            returns[bar] = max(named or signs, default=0)
        return returns

    def _share_a_name(self, one: tuple[JumpKind, int], other: tuple[JumpKind, int]) -> bool:
        return one in self._names and self._names[one] == self._names.get(other)

    def _group_endings(self, starts: set[int], ends: set[int]) -> None:
        groups: list[list[int]] = []
        for bar in sorted(self._passes):
            before = groups[-1][-1] if groups else None
            if before is not None and bar not in starts and self._continues(before, bar, ends):
                for between in range(before + 1, bar):  # a bracket may be drawn over only the first bar of its ending
                    self._passes[between] = self._passes[before]
                groups[-1] += range(before + 1, bar + 1)
            else:
                groups.append([bar])
        for group in groups:
            self._renumber(group)
            last_pass = max(max(self._passes[bar]) for bar in group)
            for bar in group:
                self._last_pass[bar], self._brackets[bar] = last_pass, range(group[0], group[-1] + 1)

    def _renumber(self, group: list[int]) -> None:
        """Make each ending reachable: "1, 2" then "2" has a third pass, and "1" then "3" plays the first twice."""
        first, last = self._passes[group[0]], self._passes[group[-1]]
        if first == last:
            return
        earlier = {number for bar in group if self._passes[bar] != last for number in self._passes[bar]}
        closing = (max(earlier) + 1,) if earlier.issuperset(last) else last
        opening = (
            *first,
            *(number for number in range(1, min(*closing, limits.REPEAT_TIMES)) if number not in earlier),
        )
        for bar in group:
            self._passes[bar] = {first: opening, last: closing}.get(self._passes[bar], self._passes[bar])

    def _implied_repeats(self, ends: set[int]) -> set[int]:
        """An ending that another follows goes back even with no repeat sign, unless a da capo brings it round."""
        return {
            bar
            for group in set(self._brackets.values())
            if ends.isdisjoint(group)
            and not any(start <= group[0] <= turn + 1 for turn, start in self._returns.items())
            for bar in group[:-1]
            if self._passes[bar] != self._passes[bar + 1]
        }

    def _continues(self, before: int, bar: int, ends: set[int]) -> bool:
        later = min(self._passes[bar]) > min(self._passes[before])
        if bar == before + 1:
            return later or self._passes[bar] == self._passes[before]
        return later and bar - 1 in ends and ends.isdisjoint(range(before, bar - 1))

    def _pair_repeats(self, at: dict[str, set[int]], movements: set[int]) -> dict[int, int]:
        targets: dict[int, int] = {}
        shared: dict[range, int] = {}
        start = 0
        for bar in range(self._count):
            brackets = self._brackets.get(bar)
            if bar in at["repeat_start"] or bar in movements:
                start = bar
            if bar in at["repeat_end"]:
                targets[bar] = start if brackets is None else shared.setdefault(brackets, start)
                start = bar + 1
            if brackets in shared and bar == brackets[-1] and bar not in at["repeat_start"]:
                start = bar + 1
        return targets

    def _pair_codas(self, at: dict[str, set[int]]) -> dict[int, tuple[int, int]]:
        """For each da capo, where to leave and its coda. Of two coda signs, the first is the place to leave."""
        targets = {}
        for turn in sorted(self._returns):
            coda = min((bar for bar in at["coda"] if bar > turn), default=turn + 1)
            passed = range(self._returns[turn], turn + 1)
            leaving = [bar for bar in at["to_coda"] if bar in passed]
            leaving = leaving or [bar for bar in at["coda"] if bar in passed and coda in at["coda"]]
            named = [
                (bar, later)
                for later in sorted(at["coda"])
                for bar in leaving
                if later > turn and self._share_a_name(("to_coda", bar), ("coda", later))
            ]
            if named:
                targets[turn] = named[0]
            elif leaving and coda < self._count:
                targets[turn] = (max(leaving), coda)
        return targets

    def order(self, repeats: Repeats) -> list[int]:
        order: list[int] = []
        rounds: dict[int, int] = defaultdict(lambda: 1)  # by a section's first bar: which pass this is
        section_of = {self._brackets[end]: start for end, start in self.repeats.items() if end in self._brackets}
        returned: set[int] = set()
        again_until = -1  # after a da capo, the bars up to here are being played again, without repeats
        bar = 0
        while bar < self._count:
            again = bar <= again_until
            start = section_of.get(self._brackets[bar]) if bar in self._passes else self.repeats.get(bar)
            straight = repeats == "none" or (again and start not in self._kept)
            if bar in self._passes:
                if start is not None:
                    wanted = self._last_pass[bar] if straight else rounds[start]
                    if wanted not in self._passes[bar]:
                        bar += 1
                        continue
                elif self._last_pass[bar] > 1 and (self._last_pass[bar] in self._passes[bar]) == (
                    not again and any(self._returns[turn] <= bar <= turn + 1 for turn in self._returns)
                ):
                    bar += 1
                    continue
            order.append(bar)
            if len(order) > limits.BARS:
                raise JpdError(f"with its repeats the score is longer than the limit of {limits.BARS:,} bars")
            if bar in self.repeats and not straight and rounds[self.repeats[bar]] < self._rounds_of(bar):
                bar = self.repeats[bar]
                rounds[bar] += 1
            elif again and again_until in self._codas and bar == self._codas[again_until][0]:
                bar = self._codas[again_until][1]
            elif again and bar in self._fines:
                bar = again_until + 1  # the end, unless another movement follows the da capo
            elif bar in self._returns and bar not in returned:
                returned.add(bar)
                rounds.update(dict.fromkeys(self._kept, 1))
                again_until, bar = bar, self._returns[bar]
            else:
                bar += 1
        return order or list(range(self._count))

    def _rounds_of(self, end: int) -> int:
        times = max(self._times.get(end, 2), self._last_pass.get(end, 0))
        if times > limits.REPEAT_TIMES:
            raise JpdError(f"a section is repeated more than the limit of {limits.REPEAT_TIMES} times")
        return times

    def successors(self) -> list[set[int]]:
        following = []
        for bar in range(self._count):
            targets = {table[bar] for table in (self.repeats, self._returns) if bar in table}
            targets.update(coda for leaving, coda in self._codas.values() if leaving == bar)
            if bar in self._fines:
                targets.update(turn + 1 for turn, start in self._returns.items() if start <= bar <= turn)
            for target in (*targets, bar + 1):
                targets.add(target)
                brackets = self._brackets.get(target)
                if brackets is not None and target == brackets[0]:
                    targets.update(b for b in brackets[1:] if self._passes[b] != self._passes[b - 1])
            following.append({target for target in targets if target < self._count})
        return following
