from dataclasses import fields

from grantline.model import Member


def test_placing_a_member_in_groups_keeps_every_other_field():
    """`in_groups` names each field, for speed, and would drop a new one unnoticed."""
    given = {field.name: object() for field in fields(Member)}
    placed = Member(**given).in_groups(frozenset({"europe"}))
    assert {name: getattr(placed, name) for name in given} == given | {"groups": {"europe"}}
