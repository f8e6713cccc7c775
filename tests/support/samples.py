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


HOSTILE = [
    "</details></script><img src=x onerror=alert(1)>",
    "a`b ``` c | d",
    "@everyone #1 www.evil.example [x](http://evil.example) ![y](z) $x$ :tada:",
    "x\n::error::y\r##[error]z",
    "\x1b[31mred\x1b]0;title\x07\u202e",
    "=1+1;@SUM(A1)",
    "**bold** _it_ ~~no~~ \\",
    "{{ 7*7 }} %s {0} [red]",
    "__proto__",
    "`" * 80 + "[x](http://evil.example)\u3164",
]
