# yaml-language-server: $schema=../schema/policy.schema.json
roles:
  No access:
    description: Holds invitees until they are in their groups
    permissions: []

  Data Engineer:
    description: Runs the warehouses, loaders and models
    permissions: [sources.*, models.*, loaders.*, identity_graphs.*, events.read]

  Marketing Analyst:
    description: Builds audiences, and leaves infrastructure alone
    includes: [Viewer]
    permissions: [audiences.*, traits.*, models.read, syncs.read, destinations.read]

  Sync Operator:
    description: Watches and triggers syncs
    permissions: [syncs.read, syncs.trigger, destinations.read, models.read]

  Viewer:
    description: Looks at audiences and dashboards
    permissions: [audiences.read, insights.read]
