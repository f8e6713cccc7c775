"""The data of a workspace's files while it is being edited, and the bytes that then hold it."""

from typing import Any

from grantline.model import Kind, Policy
from grantline.policy.edit.entries import editable
from grantline.policy.edit.splice import rewritten
from grantline.policy.read.declarations import File, Node
from grantline.policy.read.encoding import decode, encoding_of
from grantline.policy.read.loader import Loaded
from grantline.policy.read.source import Source
from grantline.policy.read.tree import Tree


class Draft:
    """The files' data, copied so that it can be edited and no two parts are one through an alias."""

    def __init__(self, loaded: Loaded) -> None:
        self.loaded = loaded
        self.documents: dict[str, list[Any]] = {}
        self._homes: dict[Kind, tuple[str, dict[str, Any]]] = {}

    @property
    def policy(self) -> Policy:
        """As the files were. Raises PolicyError if they were invalid."""
        return self.loaded.valid()

    def contents(self, tree: Tree) -> dict[str, bytes]:
        """The new content of each file that changes."""
        edited = {}
        for file in self.loaded.files.files:
            name = file.source.file
            if name in self.documents and self.documents[name] != file.documents:
                data = tree.read(name)
                mark, encoding = encoding_of(data)
                text = rewritten(Source(name, decode(data)), file.documents, self.documents[name])
                edited[name] = mark + text.encode(encoding)
        return edited

    def home(self, kind: Kind) -> tuple[str, dict[str, Any]]:
        """Where new things go: the workspace's own file with the most of their kind, never a shared one."""
        if kind not in self._homes:
            name = f"{kind}s"
            own = [file for file in self.loaded.files.files if self.loaded.owns(file.source.file)]
            fitness = {
                (index, number): (len(document.get(name, ())), name in document, "workspace" in document)
                for index, file in enumerate(own)
                for number, document in enumerate(file.documents)
                if document
            }
            index, number = max(fitness, key=fitness.__getitem__)
            self._homes[kind] = own[index].source.file, self.copy(own[index])[number].setdefault(name, {})
        return self._homes[kind]

    def section(self, node: Node, name: str) -> dict[str, Any]:
        section: dict[str, Any] = self.holder(node, name)[name]
        return section

    def holder(self, node: Node, section: str | None) -> Any:
        """The draft of the document in whose `section` a node stands, or at whose top."""
        file = next(file for file in self.loaded.files.files if file.source is node.source)
        parents = [document.get(section) if document and section else document for document in file.documents]
        return self.copy(file)[next(number for number, parent in enumerate(parents) if parent is node.parent)]

    def copy(self, file: File) -> list[Any]:
        if file.source.file not in self.documents:
            self.documents[file.source.file] = editable(file.documents, file.source.text)
        return self.documents[file.source.file]
