# yaml-language-server: $schema=../../schema/policy.schema.json
# scim2-server --hostname 127.0.0.1 --port 8641 --bearer-token example &
# GRANTLINE_URL=http://127.0.0.1:8641/v2 GRANTLINE_TOKEN=example grantline apply -p examples/scim
version: 1

workspace:
  name: wiki
  provider: scim
  id: larkspur-wiki
  roles: [Administrator, Author, Reader]
  owner_role: Administrator

members:
  ana@larkspur.example: Administrator
  bo@larkspur.example: Author
  noor@larkspur.example: Reader

groups:
  Marketing:
    members: [bo@larkspur.example]
  Support:
    members: [noor@larkspur.example]
