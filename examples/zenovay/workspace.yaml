# yaml-language-server: $schema=../../schema/policy.schema.json
# grantline apply -p examples/zenovay --roster examples/zenovay/roster.csv
version: 1

workspace:
  name: analytics
  provider: zenovay
  id: larkspur-web
  acts_as: ana@larkspur.example
  seats: 5

members:
  ana@larkspur.example: owner
  ravi@larkspur.example: owner
  bo@larkspur.example: editor
  chloe@larkspur.example: viewer
  petra@brightwave.example: {role: viewer, until: 2027-12-31}

rules:
  Outsiders export nothing:
    for: {email: "*@brightwave.example"}
    never: [analytics.export]
