# yaml-language-server: $schema=../schema/policy.schema.json
version: 1

workspace:
  name: production
  provider: zeotap
  id: 660e8400-0000-4000-8000-000000000042
  acts_as: access-bot@larkspur.example
  invite_as: No access

unmanaged:
  groups: ["okta-*"]  # fed by the identity provider

safeguards:
  min_owners: 2
