version: 1
workspace: {name: bi, provider: superset, id: bi, warehouse: sqlite}

roles:
  Shop data:
    permissions:
      - datasource_access on [shop].[customers]
      - datasource_access on [shop].[orders]
  # These two give nothing. They are there for filters to be bound to.
  EMEA: {permissions: []}
  APAC: {permissions: []}

filters:
  EMEA only:
    category: Region
    condition: region = 'EMEA'
    datasets: [shop.main.customers, shop.main.orders]
    roles: [EMEA]
  APAC only:
    category: Region
    condition: region = 'APAC'
    datasets: [shop.main.customers, shop.main.orders]
    roles: [APAC]

members:
  admin@example.com: Admin
  bo@example.com: {roles: [Gamma, Shop data]}
  cy@example.com: {roles: [Gamma, Shop data]}

groups:
  Europe: {roles: [EMEA], members: [bo@example.com]}
  Asia: {roles: [APAC], members: [cy@example.com]}
