version: 1
workspace:
  name: bi
  provider: superset
  id: bi
  warehouse: postgres
  columns: {region: text}
catalogue:
  datasets:
    shop.main.orders:
      permissions: ["datasource_access on [shop].[orders]"]
      owners: [ana@example.com]
    shop.main.totals:
      permissions: ["datasource_access on [shop].[totals]"]
      reads: [shop.main.orders]
      inverts: false
  roles:
    Admin: [can_read on Chart, all_datasource_access]
    Gamma: [can_read on Chart]
  permissions: [can_read on Dashboard]
roles:
  Orders:
    permissions: ["datasource_access on [shop].[orders]"]
  EMEA: {permissions: []}
filters:
  EMEA only: {category: Region, condition: region = 'EMEA', datasets: [shop.main.orders], roles: [EMEA]}
  Nothing: {category: Region, condition: 1 = 0, datasets: [shop.main.orders], except_roles: [Admin]}
members:
  ana@example.com: Admin
  bo@example.com:
    name: Bo Berg
    previously: [bo@old.example]
    roles: [Gamma, {role: Orders, until: 2999-12-31, reason: Audit}]
groups:
  Berlin: {members: [bo@example.com]}
  Europe: {roles: [EMEA], includes: [Berlin]}
rules:
  Orders stay in Europe:
    except: [ana@example.com]
    datasets: [shop.main.orders]
    rows_within: region = 'EMEA'
