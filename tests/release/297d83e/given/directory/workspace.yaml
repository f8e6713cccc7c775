version: 1
workspace: {name: directory, provider: scim, id: sso, service: aws, owner_group: Admins}
members:
  ana@example.com: {role: none, name: Ana Alm, groups: [Admins]}
groups:
  Admins: {members: []}
