# yaml-language-server: $schema=../../schema/policy.schema.json
groups:
  Marketing:
    filters: [Marketable customers]
    members:
      - bo@larkspur.example
      - chloe@larkspur.example
      - dmitri@larkspur.example
      - hana@larkspur.example
      - mateo@larkspur.example

  Support:
    permissions: [traits.read]
    filters: [Customers with open tickets]
    members:
      - noor@larkspur.example
      - oscar@larkspur.example

  Customer-facing:
    permissions: [journeys.read]
    includes: [Marketing, Support]

  Sync Operators:
    role: Sync Operator
    reviewers: [tomas@larkspur.example]
    members:
      - ingrid@larkspur.example
      - {email: dmitri@larkspur.example, until: 2027-08-31, reason: Covers for Ingrid}
