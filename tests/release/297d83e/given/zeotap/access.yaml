# Since the first commit: Bo moves to a role that is narrowed, Cy is demoted, Di's role has ended,
# Eve has left and Ivy is new.
roles:
  No access: {permissions: []}
  Viewer: {permissions: [models.read]}
  Operator: {includes: [Viewer], permissions: [syncs.read, syncs.trigger]}
  Auditor: {includes: [Operator], without: [syncs.*], permissions: [events.read]}

filters:
  EMEA: {category: Region, condition: region = 'EMEA'}

members:
  ana@example.com: owner
  bo@example.com: Auditor
  cy@example.com: Viewer
  di@example.com: {role: Operator, until: 2001-01-31, then: Viewer}
  fay@example.com: Viewer
  gus@example.com: Viewer
  hal@example.com: Viewer
  ivy@example.com:
    role: Viewer
    groups: [{group: Insights, until: 2999-12-31, reason: Pilot}]

groups:
  Europe:
    filters: [EMEA]
    members: [cy@example.com]
  Support:
    permissions: [events.read]
    reviewers: [bo@example.com]
    members: [fay@example.com]
  Insights:
    permissions: [insights.read]
    members: [hal@example.com]
