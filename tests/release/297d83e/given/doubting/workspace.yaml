version: 1
workspace: {name: doubting, provider: doubting, id: d1}
members:
  ana@example.com: owner
  bo@example.com: reader
  cy@example.com: reader
groups:
  Office:
    members: [bo@example.com, cy@example.com]
