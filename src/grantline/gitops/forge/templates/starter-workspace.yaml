# yaml-language-server: $schema=policy.schema.json
# For a workspace that is already in use, delete this folder and run `grantline import` instead.
version: 1

workspace:
  name: production
  provider: zeotap
  id: your-workspace-id
  invite_as: No access
