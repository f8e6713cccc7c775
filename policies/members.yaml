# yaml-language-server: $schema=../schema/policy.schema.json
members:
  # Platform
  ana@larkspur.example: owner
  ravi@larkspur.example: owner
  access-bot@larkspur.example: admin
  ingrid@larkspur.example: Data Engineer
  tomas@larkspur.example: Data Engineer
  cy@larkspur.example: {role: admin, until: 2027-06-30, then: Data Engineer, reason: Warehouse migration}

  # Marketing
  bo@larkspur.example: Marketing Analyst
  chloe@larkspur.example: Marketing Analyst
  dmitri@larkspur.example: Marketing Analyst
  hana@larkspur.example: Marketing Analyst
  mateo@larkspur.example: Marketing Analyst

  # Support
  noor@larkspur.example: Viewer
  oscar@larkspur.example: Viewer

  # Outside the company
  petra@brightwave.example: {role: Viewer, groups: [Brightwave]}
  quinn@brightwave.example: {role: Viewer, groups: [Brightwave]}
  sam@auditors.example: {role: No access, until: 2027-09-30, reason: Yearly audit}
