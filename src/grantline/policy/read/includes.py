"""The `includes` of roles and groups, in an order in which they can be flattened."""

from graphlib import CycleError, TopologicalSorter

from grantline.model import Kind
from grantline.model.names import key_of
from grantline.policy.read.references import Resolver


def in_order(resolve: Resolver, kind: Kind) -> dict[str, list[str]]:
    """Each thing that includes others, with those. It comes after all that it includes."""
    files, graph = resolve.files, dict[str, list[str]]()
    for key, includes in files.with_field(kind, "includes").items():
        for item in includes.items():
            if (other := resolve.reference(kind, item)) is None:
                continue
            if resolve.is_unmanaged(kind, other):
                what = "permissions" if kind == "role" else "members"
                message = f"The {kind} '{item.value}' cannot be included, as its {what} are not in the files."
                files.error("includes", message, f"Declare its {what}, or leave it out here.", item.place)
            else:
                graph.setdefault(key, []).append(other)
    while True:
        try:
            return {key: graph[key] for key in TopologicalSorter(graph).static_order() if key in graph}
        except CycleError as error:
            _report_and_cut(resolve, kind, error.args[1][::-1], graph)


def _report_and_cut(resolve: Resolver, kind: Kind, cycle: list[str], graph: dict[str, list[str]]) -> None:
    named = resolve.files.named[kind]
    path = " -> ".join(named[key].key for key in cycle)
    entry = next(item for item in named[cycle[0]].field("includes").items() if key_of(item.value) == cycle[1])
    message = f"These {kind}s include each other in a cycle: {path}."
    resolve.files.error("includes", message, "Take out one of the `includes`.", entry.place)
    graph[cycle[0]] = [key for key in graph[cycle[0]] if key != cycle[1]]
