name: Access apply

on:
  # No path filter: a job gives way to the branch's tip, so the tip must always have a job.
  push:
    branches: [[= branch =]]
  workflow_dispatch:
    inputs:
      allow_removals:
        description: Allow up to this many removals
        type: number
        default: 0
      allow_transient_access:
        description: Go on even where no order of steps is safe
        type: boolean
        default: false

[% include "github-job.yml" %]
jobs:
  apply:
    name: Apply
    runs-on: ubuntu-latest
    environment: access # keep the secrets here, and limit it to this branch
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: true # --if-tip asks origin
[% include "github-install.yml" %]
      - name: Apply
        env:
[% include "github-secrets.yml" %]
          BRANCH: [= branch =]
          REMOVALS: ${{ inputs.allow_removals }}
          TRANSIENT: ${{ inputs.allow_transient_access && 'yes' || '' }}
        run: |
[% if itself %]
          [ -n "$GRANTLINE_URL$GRANTLINE_TOKEN" ] || set -- --sandbox
[% endif %]
          grantline apply[= folder =] [= '"$@" ' if itself =]--yes --if-tip "$BRANCH" \
            --allow-removals "${REMOVALS:-0}" ${TRANSIENT:+--allow-transient-access}
[% include "github-journal.yml" %]
