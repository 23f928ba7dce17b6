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

    Iterating gives the product of each batch, and `len` their number. Nothing but iterating takes
    longer for more batches.

    Parameters
    ----------
    items
        Each is a product's name, or a pair of names and the number of times that they repeat.

    Attributes
    ----------
    campaigns
        The same items in a standard form, each with its `products` and `repeats`.

    Examples
    --------
    >>> sequence = BatchSequence(["H", ("I", 21), (["I", "R", "E", "H"], 28)])
    >>> sequence, len(sequence)
    (H → 21×I → 28×(I-R-E-H), 134)
    """

    campaigns: tuple[Campaign, ...]

    def __init__(self, items: Iterable[Item]) -> None:
        pieces = [piece for item in items for piece in _pieces(item)]
        campaigns: list[Campaign] = []
        for products, alike in groupby(pieces, key=lambda piece: piece.products):
            campaign = Campaign(products, repeats=sum(piece.repeats for piece in alike))
            if campaigns and campaigns[-1].repeats == campaign.repeats == 1:
                # Batches that do not repeat share one entry.
                campaign = Campaign(campaigns.pop().products + products, repeats=1)
            campaigns.append(campaign)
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
        return +pairs  # without the counts of zero

    def opened(self, last: str, first: str) -> "BatchSequence":
        """Take this sequence for a cycle, and break it at a link.

        Parameters
        ----------
        last, first
            The products on either side of the link.

        Returns
        -------
        BatchSequence
            The same cycle, which starts with `first` and ends with `last`.
        """
        for index, (products, repeats) in enumerate(self.campaigns):
            before = self.campaigns[index - 1].products[-1]
            # Two repetitions and the batch before them hold every link that this campaign has.
            batches = (before, *products * min(repeats, 2))
            for position, link in enumerate(pairwise(batches)):
                if link == (last, first):
                    head, tail = self._split(index, position)
                    return BatchSequence(tail + head)
        raise InputError(f"{first!r} never follows {last!r} in this cycle")

    def joined(self, other: Campaign) -> "BatchSequence | None":
        """Rule 4: splice another cycle into this one, at a product that they share.

        Parameters
        ----------
        other
            The other cycle.

        Returns
        -------
        BatchSequence or None
            The two as one cycle, or None if they share no product.
        """
        places = []
        for index, (products, repeats) in enumerate(self.campaigns):
            for position, product in enumerate(products):
                if product in other.products:
                    splits_campaign = position > 0 and repeats > 1
                    places.append((splits_campaign, index, position, product))
        if not places:
            return None
        _, index, position, product = min(places)  # the first that splits none, if there is one
        turn = other.products.index(product)
        turned = Campaign(other.products[turn:] + other.products[:turn], other.repeats)
        head, tail = self._split(index, position)
        return BatchSequence([*head, turned, *tail])

    def _split(self, index: int, position: int) -> tuple[list[Campaign], list[Campaign]]:
        """The campaigns before and after a cut in front of batch `position` of one campaign."""
        products, repeats = self.campaigns[index]
        done, offset = divmod(position, len(products))
        head = [Campaign(products, done)]
        tail = [Campaign(products, repeats - done)]
        if offset:  # the cut falls inside a repetition
            head.append(Campaign(products[:offset], 1))
            tail = [Campaign(products[offset:], 1), Campaign(products, repeats - done - 1)]
        return [*self.campaigns[:index], *head], [*tail, *self.campaigns[index + 1 :]]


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
