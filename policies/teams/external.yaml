# yaml-language-server: $schema=../../schema/policy.schema.json
groups:
  Brightwave:
    description: Our media agency
    filters: [Brightwave customers]
    members: []  # each names this group on their own line in members.yaml

  External Auditors:
    permissions: [sources.read, models.read, destinations.read, syncs.read, governance.read]
    members:
      - sam@auditors.example
