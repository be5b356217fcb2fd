"""The way through a score's bars, by its repeat signs, endings and jumps."""

from collections import Counter, defaultdict
from typing import Literal

from jointpianist.errors import JpdError
from jointpianist.music import limits
from jointpianist.music.score import JumpKind, Score

Repeats = Literal["all", "none"]
TRIO = "trio"  # the name of the segno that "Trio da capo" implies


def _movements(score: Score) -> set[int]:
    """The bars that are known to begin one, or from which the count begins anew."""
    numbers = score.bars["number"].tolist()
    anew = (bar for bar in range(1, len(numbers) - 1) if numbers[bar] <= 1 < numbers[bar - 1])
    marked = (jump.bar for jump in score.jumps if jump.kind == "movement")
    return {0, *marked, *(bar for bar in anew if numbers[bar + 1] == numbers[bar] + 1)}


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
        self._goals: dict[int, str] = {jump.bar: jump.goal for jump in jumps if jump.goal}
        self._only: dict[tuple[str, int], tuple[int, ...]] = {
            (jump.kind, jump.bar): jump.passes for jump in jumps if jump.passes and jump.kind != "ending"
        }
        self.doubts: list[tuple[int, str]] = []  # bars whose signs lead nowhere, and what is done instead
        movements = _movements(score)
        self._returns = self._pair_returns(at, movements, score.bars["number"][0] == 0)
        at["repeat_end"] |= self._implied_repeats(at["repeat_end"])
        self._times = {jump.bar: jump.times for jump in jumps if jump.kind == "repeat_end"}
        self.repeats = self._pair_repeats(at, movements)  # from each closing sign to the bar that it goes back to
        # The sections that are repeated even after a da capo, and the returns after which all are.
        self._kept = {self.repeats[jump.bar] for jump in jumps if jump.after_jump and jump.kind == "repeat_end"}
        self._repeating = {jump.bar for jump in jumps if jump.after_jump and jump.kind != "repeat_end"}
        self._codas = self._pair_codas(at)
        self._fines = {turn: self._ends_of(turn, at) for turn in self._returns}

    def _pair_returns(self, at: dict[str, set[int]], movements: set[int], pickup: bool) -> dict[int, int]:
        """Where each da capo and dal segno goes. A trio may count its bars anew, so the Fine marks the movement."""
        returns = {}
        for bar in at["da_capo"] - at["dal_segno"]:
            goal, start = self._goals.get(bar), max((start for start in at["movement"] if start <= bar), default=0)
            taken = max((turn for turn in at["da_capo"] | at["dal_segno"] if turn < start), default=-1)
            ends = {"fine": at["fine"], "coda": at["to_coda"]}.get(goal or "", at["fine"] | at["to_coda"])
            end = max((sign for sign in ends if taken < sign <= bar), default=None)
            returns[bar] = start if end is None else max(start for start in movements if start <= end)
            segno = max((segno for segno in at["segno"] if returns[bar] <= segno <= bar), default=None)
            if goal == "segno" and segno is not None and (segno <= returns[bar] + pickup or (end or 0) >= segno):
                returns[bar], self._goals[bar] = segno, ""  # older editions also say "al segno" for going back to it
        for bar in at["dal_segno"]:
            signs = [segno for segno in at["segno"] if segno <= bar]
            printed = [segno for segno in signs if self._names.get(("segno", segno)) != TRIO]
            named = [segno for segno in signs if self._share_a_name(("dal_segno", bar), ("segno", segno))]
            returns[bar] = max(named or printed or [start for start in {0, *at["movement"]} if start <= bar])
            if not named and not printed:
                self.doubts.append((bar, "found no segno, and went back to the beginning"))
        return returns

    def _ends_of(self, turn: int, at: dict[str, set[int]]) -> set[int]:
        """The bars after which the music that a da capo brings back is over."""
        goal, passed = self._goals.get(turn), range(self._returns[turn], turn + 1)
        if goal == "segno":
            ends = {bar - 1 for bar in at["segno"] if bar - 1 in passed}
        else:
            ends = set() if goal == "coda" and turn in self._codas else {bar for bar in at["fine"] if bar in passed}
        if goal and not ends and turn not in self._codas:
            self.doubts.append((turn, f"found no {goal} to end the return at, and played on"))
        return ends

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
            self._add_last_ending(group, starts, ends)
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

    def _add_last_ending(self, group: list[int], starts: set[int], ends: set[int]) -> None:
        """Where the last bracket goes back too, what follows its sign ends one more pass."""
        closing = [bar for bar in group if bar in ends]
        if len(closing) > 1 and self._passes[closing[-1]] == self._passes[group[-1]] != self._passes[closing[0]]:
            after, passes = closing[-1] + 1, (max(self._passes[group[-1]]) + 1,)
            if after < self._count and after not in starts and (after in group or after not in self._passes):
                group += [after] * (after not in group)
                self._passes |= {bar: passes for bar in group if bar >= after}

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
        opened: list[int] = []  # signs that wait for their closing one, the innermost last
        start = 0  # where a closing sign goes if none does
        for bar in range(self._count):
            brackets = self._brackets.get(bar)
            if bar in movements:
                start, opened = bar, []
            if bar in at["repeat_start"]:
                opened.append(bar)
            if bar in at["repeat_end"]:
                targets[bar] = shared[brackets] if brackets in shared else opened.pop() if opened else start
                if brackets is not None:
                    shared[brackets] = targets[bar]
                start = bar + 1
            if brackets in shared and bar == brackets[-1]:
                start = bar + 1
            if bar in self._returns and brackets is None:
                start, opened = bar + 1, []
        unclosed = at["repeat_start"] - set(targets.values())
        self.doubts += [(bar, "found no end to the repeat that begins here, and played it once") for bar in unclosed]
        return targets

    def _pair_codas(self, at: dict[str, set[int]]) -> dict[int, tuple[int, int]]:
        """For each da capo, where to leave and its coda. Of two coda signs, the first is the place to leave."""
        targets = {}
        for turn in sorted(self._returns):
            if self._goals.get(turn) == "segno" or (self._goals.get(turn) == "fine" and at["fine"]):
                continue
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
        rounds: dict[int, int] = {}  # by a section's first bar: which pass this is, if not the first
        visits: Counter[int] = Counter()
        section_of = {self._brackets[end]: start for end, start in self.repeats.items() if end in self._brackets}
        taken: list[int] = []  # the da capos and dal segnos so far
        bar, turn, again_until = 0, -1, -1  # after that turn, the bars up to here are being played again

        def applies(kind: JumpKind, otherwise: bool) -> bool:
            only = self._only.get((kind, bar)) if repeats == "all" else None
            return otherwise if only is None else visits[bar] in only

        while bar < self._count:
            again = bar <= again_until
            start = section_of.get(self._brackets[bar]) if bar in self._passes else self.repeats.get(bar)
            straight = repeats == "none" or (again and start not in self._kept and turn not in self._repeating)
            if bar in self._passes:
                counted = None if straight or start is None else rounds.get(start, 1)
                if not self._takes_ending(bar, counted, start is not None, taken, turn if again else None):
                    bar += 1
                    continue
            order.append(bar)
            visits[bar] += 1
            if len(order) > limits.BARS:
                raise JpdError(f"with its repeats the score is longer than the limit of {limits.BARS:,} bars")
            if bar in self.repeats and not straight and rounds.get(self.repeats[bar], 1) < self._rounds_of(bar):
                bar = self.repeats[bar]
                rounds = {first: count for first, count in rounds.items() if first < bar} | {
                    bar: rounds.get(bar, 1) + 1
                }
            elif again and turn in self._codas and bar == self._codas[turn][0] and applies("to_coda", True):
                bar, again_until = self._codas[turn][1], -1
            elif again and bar in self._fines[turn] and applies("fine", True):
                bar, again_until = again_until + 1, -1  # the end, unless another movement follows the da capo
            elif bar in self._returns and applies("da_capo", applies("dal_segno", bar not in taken)):
                taken.append(turn := bar)
                bar, again_until, rounds = self._returns[turn], self._brackets.get(turn, [turn])[-1], {}
            else:
                bar += 1
        return order or list(range(self._count))

    def _takes_ending(self, bar: int, counted: int | None, repeated: bool, taken: list[int], turn: int | None) -> bool:
        """`counted` is the pass, where repeats are being taken. `turn` is the da capo that has led back here."""
        brackets, passes, last = self._brackets[bar], self._passes[bar], self._last_pass[bar]
        if counted is not None:
            return counted in passes
        if turn is not None:
            exits = self._fines[turn].union(self._codas.get(turn, ())[:1]).intersection(brackets)
            if exits:
                return self._passes[max(exits)] == passes
        # With no repeat sign, it is the da capos that bring the endings round.
        turns = [turn for turn, start in self._returns.items() if start <= brackets[0] <= turn + 1]
        if repeated or not turns:
            return last in passes
        made = sum(turn in taken for turn in turns)
        return last == 1 or (last if made == len(turns) else min(made + 1, last)) in passes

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
            targets.update(
                self._brackets.get(turn, [turn])[-1] + 1 for turn, ends in self._fines.items() if bar in ends
            )
            for target in (*targets, bar + 1):
                targets.add(target)
                brackets = self._brackets.get(target)
                if brackets is not None and target == brackets[0]:
                    targets.update(b for b in brackets[1:] if self._passes[b] != self._passes[b - 1])
            following.append({target for target in targets if target < self._count})
        return following
