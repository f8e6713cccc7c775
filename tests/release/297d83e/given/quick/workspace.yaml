version: 1
workspace: {name: quick, provider: quick, id: q1}
members:
  ana@example.com: owner
  bo@example.com: {roles: [reader, writer]}
  cy@example.com: reader
groups:
  Office:
    members: [bo@example.com, {email: cy@example.com, until: 2001-01-31}]
