"""Small policies that many tests start from."""

BO, CY, DI = "bo@example.com", "cy@example.com", "di@example.com"
PAST, FUTURE = "2020-01-31", "2099-01-31"


def row_filter(condition, category="Region", **more):
    return {"category": category, "condition": condition, **more}


def regional():
    """Bo sees EMEA and Cy sees NA. Both wait in `Holding` while they are invited."""
    return {
        "roles": {"Analyst": {"permissions": ["audiences.read"]}, "Holding": {"permissions": []}},
        "filters": {"EMEA": row_filter("region = 'EMEA'"), "NA": row_filter("region = 'NA'")},
        "members": {BO: "Analyst", CY: "Analyst"},
        "groups": {
            "Europe": {"filters": ["EMEA"], "members": [BO]},
            "America": {"filters": ["NA"], "members": [CY]},
        },
    }


def crowd(size, role="member"):
    return {f"p{number:04}@example.com": role for number in range(size)}
