# yaml-language-server: $schema=../schema/policy.schema.json
# A person's filters are joined with OR within a category, and with AND across categories.
# Someone with no filter sees every row.
filters:
  EMEA customers:
    category: Region
    condition: region = 'EMEA'
  North American customers:
    category: Region
    condition: region = 'NA'
  APAC customers:
    category: Region
    condition: region = 'APAC'

  Marketable customers:
    description: Adults who have opted in
    category: Department
    condition: marketing_consent AND age >= 18
  Customers with open tickets:
    category: Department
    condition: open_tickets > 0

  Brightwave customers:
    category: Partner
    condition: partner_id = 'brightwave'
