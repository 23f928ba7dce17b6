"""An order of batches, stored by its repetitions so that its size does not grow with them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from numbers import Integral
from typing import NamedTuple

from batchlab.errors import InputError

Item = str | tuple[str | Sequence[str], int]


class Campaign(NamedTuple):
    """One batch of each of `products`, in order, and all of that `repeats` times."""

    products: tuple[str, ...]
    repeats: int

    def __str__(self) -> str:
        text = "-".join(self.products)
        if self.repeats == 1:
            return text
        return f"{self.repeats}×({text})" if len(self.products) > 1 else f"{self.repeats}×{text}"


@dataclass(frozen=True, init=False, repr=False)
class BatchSequence:
    """An order of batches, such as H → 21×I → 28×(I-R-E-H).

    Each item is a product's name, or a pair (names, repeats):
    `BatchSequence(["H", ("I", 21), (["I", "R", "E", "H"], 28)])`. Iterating gives the product of
    each batch, and `len` the number of batches; only iterating costs time for each batch.
    """

    campaigns: tuple[Campaign, ...]

    def __init__(self, items: Iterable[Item]) -> None:
        pieces = [piece for item in items for piece in _pieces(item)]
        runs = [
            Campaign(products, sum(piece.repeats for piece in group))
            for products, group in groupby(pieces, key=lambda piece: piece.products)
        ]
        campaigns: list[Campaign] = []
        for run in runs:  # batches that do not repeat share one entry
            if campaigns and campaigns[-1].repeats == run.repeats == 1:
                run = Campaign(campaigns.pop().products + run.products, 1)
            campaigns.append(run)
        object.__setattr__(self, "campaigns", tuple(campaigns))

    def __len__(self) -> int:
        return sum(len(products) * repeats for products, repeats in self.campaigns)

    def __iter__(self) -> Iterator[str]:
        for products, repeats in self.campaigns:
            for _ in range(repeats):
                yield from products

    def __repr__(self) -> str:
        return " → ".join(map(str, self.campaigns))

    def pairs(self) -> Counter[tuple[str, str]]:
        """How often each product follows each other, with the first batch after the last."""
        pairs: Counter[tuple[str, str]] = Counter()
        following = self.campaigns[1:] + self.campaigns[:1]
        for (products, repeats), after in zip(self.campaigns, following, strict=True):
            for pair in pairwise(products):
                pairs[pair] += repeats
            pairs[products[-1], products[0]] += repeats - 1
            pairs[products[-1], after.products[0]] += 1
        return +pairs

    def opened(self, last: str, first: str) -> "BatchSequence":
        """The same cycle, broken at a link so that it starts with `first` and ends with `last`."""
        for c, (products, repeats) in enumerate(self.campaigns):
            before = self.campaigns[c - 1].products[-1]
            # Two repetitions and the batch before them hold every link that this campaign has.
            for position, link in enumerate(pairwise((before, *products * min(repeats, 2)))):
                if link == (last, first):
                    head, tail = _split(self.campaigns, c, position)
                    return BatchSequence(tail + head)
        raise InputError(f"{first!r} never follows {last!r} in this cycle")

    def joined(self, other: Campaign) -> "BatchSequence | None":
        """Rule 4: this cycle with another spliced in at a common product, if they have one."""
        common = [
            (position > 0 and repeats > 1, c, position, product)  # best not to split a campaign
            for c, (products, repeats) in enumerate(self.campaigns)
            for position, product in enumerate(products)
            if product in other.products
        ]
        if not common:
            return None
        _, c, position, product = min(common)
        turn = other.products.index(product)
        turned = Campaign(other.products[turn:] + other.products[:turn], other.repeats)
        head, tail = _split(self.campaigns, c, position)
        return BatchSequence([*head, turned, *tail])


def _pieces(item: Item) -> list[Campaign]:
    """An item as campaigns that repeat and single batches."""
    match item:
        case str():
            return [Campaign((item,), 1)]
        case (str() as name, repeats):
            return _pieces(([name], repeats))
        case ([*names], repeats) if isinstance(repeats, Integral) and repeats >= 0:
            if repeats == 1:
                return [Campaign((name,), 1) for name in names]
            return [Campaign(tuple(names), int(repeats))] if names and repeats else []
    raise InputError(f"expected a product's name or (names, whole repeats), not {item!r}")


def _split(
    campaigns: tuple[Campaign, ...], c: int, position: int
) -> tuple[list[Campaign], list[Campaign]]:
    """The campaigns before and after a cut in front of batch `position` of campaign `c`."""
    products, repeats = campaigns[c]
    done, offset = divmod(position, len(products))
    head = [*campaigns[:c], Campaign(products, done), Campaign(products[:offset], 1)]
    rest = [Campaign(products[offset:], 1)] if offset else []
    return head, [*rest, Campaign(products, repeats - done - len(rest)), *campaigns[c + 1 :]]
