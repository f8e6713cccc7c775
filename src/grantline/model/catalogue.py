"""What one install offers, on a platform whose permissions and datasets differ from one to the next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self


@dataclass(frozen=True, kw_only=True)
class Dataset:
    #: The permissions that open it, narrowest first. Each implies those before it, as that for a
    #: schema implies that for its table.
    permissions: tuple[str, ...] = ()
    #: For a dataset that is a query: the datasets that it reads, whose filters bind it too.
    reads: frozenset[str] = frozenset()
    #: Whether fewer rows in those can give more rows in it, as with `NOT IN`.
    inverts: bool = False
    #: The keys of those who may query it without a permission.
    owners: frozenset[str] = frozenset()


@dataclass(frozen=True, kw_only=True)
class Catalogue:
    permissions: frozenset[str] = frozenset()
    #: The built-in roles by name, with their permissions.
    roles: Mapping[str, frozenset[str]] = field(default_factory=dict)
    datasets: Mapping[str, Dataset] = field(default_factory=dict)
    #: Whether the platform has further datasets, which it hides from the caller.
    hides_datasets: bool = field(default=False, compare=False)

    def with_hidden(self, known: Mapping[str, Dataset]) -> Self:
        """With those of the known datasets that are hidden from the caller, but whose permission is there.

        One that a filter names is listed all the same, though without its owners or what it reads.
        """
        if not self.hides_datasets:
            return self
        datasets = dict(self.datasets)
        taken = {permission for dataset in datasets.values() for permission in dataset.permissions[:1]}
        for name, dataset in known.items():
            if listed := datasets.get(name):
                datasets[name] = replace(
                    listed,
                    owners=listed.owners or dataset.owners,
                    reads=listed.reads or dataset.reads,
                    inverts=listed.inverts or dataset.inverts,
                )
            elif any(p in self.permissions and p not in taken for p in dataset.permissions[:1]):
                datasets[name] = dataset
        return replace(self, datasets=datasets)

    def with_owners_renamed(self, new_keys: Mapping[str, str]) -> Self:
        """They own the same under either address."""
        datasets = {
            name: replace(dataset, owners=dataset.owners | {new_keys.get(key, key) for key in dataset.owners})
            for name, dataset in self.datasets.items()
        }
        return replace(self, datasets=datasets)

    def including(self, permissions: frozenset[str], datasets: Mapping[str, Dataset]) -> Self:
        """With those of them that it lacks."""
        return replace(
            self, permissions=self.permissions | permissions, datasets={**datasets, **self.datasets}
        )


@dataclass(frozen=True, kw_only=True)
class DataAccess:
    """How permissions open datasets."""

    #: A person reads rows only with one of these, as well as a permission for the dataset.
    query: frozenset[str]
    #: The permissions for all datasets, narrowest first.
    everything: tuple[str, ...]
    #: Patterns for the permissions that come and go with the data. The files may name one that the
    #: recorded catalogue lacks, and `plan` checks it.
    patterns: tuple[str, ...]
    #: What a dataset's name alone says of it. None if the name does not have the right form.
    guess: Callable[[str], Dataset | None]
    #: An example of that form.
    example: str
    #: A way to query that ignores filters, and the permissions for it.
    bypass: str = ""
    bypass_permissions: frozenset[str] = frozenset()
    #: How to close that way.
    bypass_hint: str = ""
