# yaml-language-server: $schema=../../schema/policy.schema.json
groups:
  Brightwave:
    description: Our media agency
    filters: [Brightwave customers]
    members:
      - petra@brightwave.example
      - quinn@brightwave.example

  External Auditors:
    permissions: [sources.read, models.read, destinations.read, syncs.read, governance.read]
    members:
      - sam@auditors.example
