# yaml-language-server: $schema=../schema/policy.schema.json
rules:
  Partners see only their own rows:
    for: {email: "*@brightwave.example"}
    rows_within: partner_id = 'brightwave'
    never: ["*.create", "*.update", "*.delete", "*.manage"]

  Auditors change nothing:
    for: {group: External Auditors}
    never: ["*.create", "*.update", "*.delete", "*.manage", syncs.trigger, roles.write]

  Analysts do not both open and feed a destination:
    for: {role: Marketing Analyst}
    never_together: [destinations.create, syncs.trigger]

  Few people manage settings:
    for: {permission: settings.manage}
    at_most: 5
