"""Writes data as YAML in a random one of the ways in which people do, with numbered comments."""

import json
from itertools import count

NAMING = ("email", "group", "role")


def name_of(item):
    return next(item[field] for field in NAMING if field in item) if isinstance(item, dict) else item


class Styled:
    def __init__(self, random):
        self.random, self.numbers = random, count()
        #: Each comment, with the path of the entry whose line it is on. None for one on its own line.
        self.comments = {}

    def file(self, data):
        random = self.random
        self.step, self.quotes = random.choice([2, 2, 3, 4]), random.choice(["", "", "", "'", '"', "'\" "])
        if random.random() < 0.08:
            text = json.dumps(data, indent=random.choice([None, 2]))
        else:
            text = "\n".join([*["---"] * (random.random() < 0.2), *self.block(data, 0, ())])
        text += random.choice(["\n", "\n", ""])
        encoding = random.choice(["utf-8"] * 5 + ["utf-8-sig", "utf-16"])
        return text.replace("\n", random.choice(["\n", "\n", "\r\n"])).encode(encoding)

    def comment(self, path):
        if self.random.random() > 0.3:
            return ""
        text = f"# n\N{DEGREE SIGN}{next(self.numbers)}: [a], {{b}};"
        self.comments[text] = path
        return f"  {text}"

    def above(self, indent):
        comment = self.comment(None).strip()
        blank = [""] * (self.random.random() < 0.1)
        return blank + [" " * self.random.choice([0, indent, indent]) + comment] * bool(comment)

    def scalar(self, value):
        quote = self.random.choice(self.quotes or " ").strip()
        if isinstance(value, str) and not quote and any(sign in value for sign in "*:,["):
            quote = '"'
        return f"{quote}{value}{quote}" if isinstance(value, str) else str(value)

    def short(self, value):
        is_one = isinstance(value, dict) and len(value) == 1 and next(iter(value)) in NAMING
        return name_of(value) if is_one and self.random.random() < 0.8 else value

    def children(self, value, path):
        if isinstance(value, list):
            return [(None, self.short(item), (*path, name_of(item))) for item in value]
        items = list(value.items())
        if len(path) > 1:
            self.random.shuffle(items)
        return [
            (key, self.short(item) if path == ("members",) else item, (*path, key)) for key, item in items
        ]

    def flow(self, value, path):
        if not isinstance(value, dict | list):
            return self.scalar(value)
        parts = [self.key(key) + self.flow(item, inner) for key, item, inner in self.children(value, path)]
        return ("{%s}" if isinstance(value, dict) else "[%s]") % ", ".join(parts)

    def key(self, key):
        return "" if key is None else f"{self.scalar(key)}: "

    def block(self, value, indent, path):
        for key, item, inner in self.children(value, path):
            yield from self.above(indent)
            head, way = " " * indent + (self.key(key) or "- "), self.random.random()
            if not item or not isinstance(item, dict | list) or way < (0.4 if path else 0.05):
                yield head + self.flow(item, inner) + self.comment(inner)
            elif way < (0.55 if path else 0.15):
                yield from self.spread(head, item, indent + 2 + self.step, inner)
            elif key is None:
                lines = list(self.block(item, indent + 2, inner))
                first = next(n for n, line in enumerate(lines) if line.strip()[:1] not in ("", "#"))
                yield from [*lines[:first], head + lines[first].lstrip(), *lines[first + 1 :]]
            else:
                yield head.rstrip() + self.comment(inner)
                is_flush = isinstance(item, list) and self.random.random() < 0.3
                yield from self.block(item, indent + self.step * (not is_flush), inner)

    def spread(self, head, value, indent, path):
        """In brackets, with a line for each entry."""
        opening, closing = "{}" if isinstance(value, dict) else "[]"
        yield head + opening + self.comment(path)
        children = self.children(value, path)
        for number, (key, item, inner) in enumerate(children, 1):
            comma = "," * (number < len(children) or self.random.random() < 0.5)
            yield from self.above(indent)
            yield " " * indent + self.key(key) + self.flow(item, inner) + comma + self.comment(inner)
        yield " " * indent + closing + self.comment(path)
