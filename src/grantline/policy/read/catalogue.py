"""The `catalogue` section."""

from grantline.model import Catalogue, Dataset
from grantline.model.names import key_of
from grantline.policy.read.declarations import Node


def read_catalogue(section: Node) -> Catalogue:
    roles = {node.key: frozenset(_texts(node)) for node in section.field("roles").items()}
    datasets = {
        node.key: Dataset(
            permissions=_texts(node.field("permissions")),
            reads=frozenset(_texts(node.field("reads"))),
            inverts=node.field("inverts").value is True,
            owners=frozenset(map(key_of, _texts(node.field("owners")))),
        )
        for node in section.field("datasets").items()
    }
    others = frozenset(_texts(section.field("permissions")))
    permissions = others.union(*roles.values(), *(dataset.permissions for dataset in datasets.values()))
    return Catalogue(permissions=permissions, roles=roles, datasets=datasets)


def _texts(node: Node) -> tuple[str, ...]:
    return tuple(item.value for item in node.items())
