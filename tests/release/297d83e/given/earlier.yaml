# zeotap/access.yaml as it was in the first commit, which is the one last applied.
roles:
  No access: {permissions: []}
  Viewer: {permissions: [models.read]}
  Operator: {permissions: [models.read, syncs.read, syncs.trigger]}
  Auditor: {permissions: [events.read, settings.read]}

filters:
  EMEA: {category: Region, condition: region = 'EMEA'}

members:
  ana@example.com: owner
  bo@example.com: Viewer
  cy@example.com: Operator
  di@example.com: Operator
  eve@example.com: Viewer
  fay@example.com: Viewer
  gus@example.com: Viewer
  hal@example.com: Viewer

groups:
  Europe:
    filters: [EMEA]
    members: [cy@example.com, eve@example.com]
  Support:
    permissions: [events.read]
    members: [fay@example.com]
  Insights:
    permissions: [insights.read]
    members: [hal@example.com]
