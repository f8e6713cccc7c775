"""How particular SCIM services differ, as data. It comes from their documentation: none was run live."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from grantline.model.platform import NO_ROLE, Service

#: Where a group's members show: in the list of groups, in that list on request, in the single group,
#: or only by a search for the users of a group, or for the groups of a user.
MemberSource: TypeAlias = Literal["list", "attributes", "single", "users", "groups"]
CORE_ROLES = "roles"


def ranked(*names: str) -> dict[str, frozenset[str]]:
    """Each role includes those after it."""
    return {name: frozenset(f"role:{n}" for n in names[position:]) for position, name in enumerate(names)}


@dataclass(frozen=True, kw_only=True)
class Profile:
    #: What `validate` and `diff` need to know too.
    service: Service = field(default_factory=Service)
    #: A pattern that only this service's address or replies fit, and where only it shows members.
    sign: str = ""
    telltale: MemberSource | None = None

    page_size: int = 1000
    cursor: bool = False
    #: Where the vendor says that members show. With None, a group that shows none is checked in other ways.
    members: MemberSource | None = None
    #: `roles`, the attribute of an extension as `URN:name`, or None where SCIM sets no role.
    role: str | None = CORE_ROLES
    #: Extensions that bear on access. They are reported.
    reported: tuple[str, ...] = ()

    #: What a new user or group must have, beyond its name.
    user_needs: frozenset[str] = frozenset()
    group_needs: frozenset[str] = frozenset()
    #: Whether PATCH works, whatever ServiceProviderConfig says.
    patch: bool = False
    #: Whether a member is removed by a list of values. To other services, that may mean "remove them all".
    removes_by_value: bool = False
    #: Whether an inactive user's name is altered, so that one who returns is found by their externalId.
    renames_inactive: bool = False
    requests_per_minute: int = 0


_NO_ROLES = Service(roles=ranked(NO_ROLE), several_roles=False)

GENERIC = Profile()
PROFILES = {
    "aws": Profile(
        service=_NO_ROLES,
        sign=r"scim\.[\w-]+\.amazonaws\.com|docs\.aws\.amazon\.com/singlesignon",
        telltale="users",
        page_size=100,
        cursor=True,
        members="users",
        role=None,
        user_needs=frozenset({"displayName", "name"}),
        patch=True,
        removes_by_value=True,
    ),
    "databricks": Profile(
        service=Service(
            roles=ranked("account_admin", NO_ROLE), owner_role="account_admin", renames_members=False
        ),
        sign=r"databricks\.(com|net)|\baccount_admin\b|ServicePrincipals/|allow-cluster-create|workspace-access",
        members="single",
        patch=True,
    ),
    "github": Profile(
        service=Service(
            roles=ranked("enterprise_owner", "user", "guest_collaborator") | ranked("billing_manager"),
            owner_role="enterprise_owner",
        ),
        sign=r"/scim/v2/enterprises/|/api/v3/scim/v2|\b(enterprise_owner|guest_collaborator)\b",
        page_size=100,
        members="list",
        user_needs=frozenset({"displayName", "name", "externalId"}),
        group_needs=frozenset({"externalId"}),
        renames_inactive=True,
        patch=True,
        removes_by_value=True,
    ),
    "keycloak": Profile(
        service=_NO_ROLES,
        sign=r"/realms/[^/ ]+/scim/v2|urn:keycloak:",
        telltale="attributes",
        page_size=100,
        members="attributes",
        role=None,
        patch=True,
    ),
    "notion": Profile(
        service=Service(
            roles=ranked("owner", "membership_admin", "member", "restricted_member"),
            owner_role="owner",
            several_roles=False,
        ),
        sign=r"extension:notion:|api\.notion\.com",
        page_size=100,
        role="urn:ietf:params:scim:schemas:extension:notion:2.0:User:role",
        patch=True,
    ),
    "slack": Profile(
        service=_NO_ROLES,
        sign=r"extension:slack:|\bslack\.com/",
        role=None,
        reported=("urn:ietf:params:scim:schemas:extension:slack:guest:2.0:User",),
        patch=True,
        requests_per_minute=600,
    ),
}
