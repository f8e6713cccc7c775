"""How Superset's datasets and permissions are named, and what a virtual dataset reads."""

import pytest

from grantline.providers.superset import PLATFORM, shapes
from grantline.providers.superset.inventory import Inventory


def dataset(number, table, schema="main", catalog=None, sql=None, database="shop", owners=()):
    fields = {"id": number, "table_name": table, "schema": schema, "catalog": catalog, "sql": sql}
    where = {"id": len(database), "database_name": database}
    return shapes.Dataset(**fields, database=where, owners=[{"id": owner} for owner in owners])


def inventory(datasets, more=(), in_rules=()):
    own = [f"datasource_access on [{d.database.database_name}].[{d.table_name}](id:{d.id})" for d in datasets]
    pairs = (name.split(" on ") for name in (*own, *more))
    permissions = [
        shapes.Permission(id=number, permission={"name": action}, view_menu={"name": resource})
        for number, (action, resource) in enumerate(pairs)
    ]
    return Inventory(permissions, datasets, in_rules)


def test_names_are_spelt_out_only_as_far_as_it_takes_to_tell_them_apart():
    places = [("a", None, None), ("b", "x", "c"), ("b", "y", "c"), ("b", "y", "d"), ("e", "x"), ("e", "x")]
    found = inventory([dataset(number, *place) for number, place in enumerate(places)]).datasets({})
    assert {name: d.permissions[0].removeprefix("datasource_access on ") for name, d in found.items()} == {
        "shop.a": "[shop].[a]",
        "shop.x.b": "[shop].[x].[b]",
        "shop.c.y.b": "[shop].[c].[y].[b]",
        "shop.d.y.b": "[shop].[d].[y].[b]",
        "shop.x.e(id:4)": "[shop].[e](id:4)",
        "shop.x.e(id:5)": "[shop].[e](id:5)",
    }


def test_the_permissions_of_what_was_deleted_give_way_to_the_live_ones():
    more = ["datasource_access on [shop].[a](id:7)", "database_access on [shop].(id:9)"]
    made = inventory([dataset(1, "a", owners=[3])], [*more, "database_access on [shop].(id:4)"])
    assert list(made.permission_names.values()) == [
        "datasource_access on [shop].[a]",
        "database_access on [shop]",
        *more,
    ]
    assert made.datasets({3: "bo@example.com"})["shop.main.a"].owners == {"bo@example.com"}


def test_a_hidden_dataset_gets_the_permissions_that_its_full_name_suggests():
    more = [
        "datasource_access on [shop].[a](id:1)",
        "schema_access on [shop].[eu].[main]",
        "catalog_access on [shop].[eu]",
        "database_access on [shop].(id:4)",
    ]
    hidden = inventory([], more, [shapes.Table(id=1, table_name="a", schema="main")]).datasets({})
    listed = inventory([dataset(1, "a", catalog="eu")], more[1:]).datasets({})
    assert hidden == listed == {"shop.main.a": PLATFORM.data_access.guess("shop.eu.main.a")}


@pytest.mark.parametrize(
    ("sql", "reads"),
    [
        ("SELECT * FROM a", "main.a"),
        ("-- Both\nSELECT * FROM old.a UNION SELECT * FROM `b`;", "old.a main.b"),
        ("WITH a AS (SELECT * FROM b) SELECT * FROM a", "main.b"),
        ("SELECT 1 FROM x WHERE id IN (SELECT id FROM [b])", "main.b"),
        ("SELECT * FROM A", ""),
        ("SELECT * FROM query", "main.query"),
        ("SELECT * FROM {{ table }}", "main.a main.b old.a"),
        ("SELECT FROM WHERE (", "main.a main.b old.a"),
        ("EXEC report", "main.a main.b old.a"),
    ],
)
def test_a_virtual_dataset_reads_what_superset_would_match_or_else_all_of_its_database(sql, reads):
    physical = [dataset(1, "a"), dataset(2, "b"), dataset(3, "a", "old"), dataset(4, "a", database="other")]
    virtual = [dataset(5, "query", sql="SELECT 1"), dataset(6, "view", sql=sql)]
    found = inventory(physical + virtual).datasets({})["shop.main.view"]
    assert found.reads == {f"shop.{name}" for name in reads.split()}


@pytest.mark.parametrize(
    ("sql", "inverts"),
    [
        ("SELECT DISTINCT ON (name) * FROM customers ORDER BY name, day DESC", True),
        ("SELECT a.* FROM customers a JOIN (SELECT MAX(day) m FROM customers) b ON a.day = b.m", True),
        (
            "SELECT a.* FROM customers a JOIN c ON NOT EXISTS (SELECT 1 FROM customers b WHERE b.d > a.d)",
            True,
        ),
        ("SELECT region, count(*) FROM customers WHERE tier = 'gold' GROUP BY 1", False),
        ("SELECT * FROM orders LEFT JOIN customers c ON c.id = customer_id", False),
        ("SELECT * FROM orders LEFT JOIN customers c ON c.id = customer_id WHERE c.id IS NULL", True),
        ("SELECT * FROM orders WHERE customer_id NOT IN (SELECT id FROM customers)", True),
        ("WITH a AS (SELECT id FROM orders EXCEPT SELECT id FROM customers) SELECT * FROM a", True),
        ("SELECT * FROM customers LIMIT 5", True),
        ("SELECT * FROM {{ table }}", True),
    ],
)
def test_a_query_in_which_fewer_rows_can_give_more_is_marked(sql, inverts):
    found = inventory([dataset(1, "customers"), dataset(2, "view", sql=sql)]).datasets({})
    assert found["shop.main.view"].inverts == inverts
