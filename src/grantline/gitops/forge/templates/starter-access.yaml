# yaml-language-server: $schema=policy.schema.json
roles:
  No access:
    description: Holds invitees until they are in their groups
    permissions: []

filters:
  EMEA customers:
    category: Region
    condition: region = 'EMEA'

members:
  owner@example.com: owner
  analyst@example.com: member

groups:
  EMEA Team:
    filters: [EMEA customers]
    members:
      - analyst@example.com
