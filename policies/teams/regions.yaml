# yaml-language-server: $schema=../../schema/policy.schema.json
groups:
  EMEA Team:
    filters: [EMEA customers]
    members:
      - bo@larkspur.example
      - chloe@larkspur.example
      - noor@larkspur.example
      - tomas@larkspur.example

  North America Team:
    filters: [North American customers]
    members:
      - dmitri@larkspur.example
      - mateo@larkspur.example
      - oscar@larkspur.example

  APAC Team:
    filters: [APAC customers]
    members:
      - hana@larkspur.example
