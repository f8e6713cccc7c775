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
      give_back:
        description: Also give back what was removed by hand
        type: boolean
        default: false

[% include "github-job.yml" %]
jobs:
  apply:
    name: Apply
    runs-on: ubuntu-latest
    environment: access # keep the secrets here, and limit it to this branch
    permissions:
      contents: write # for the refs that say what was last applied
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          fetch-depth: 0
[% if submodules %]
          submodules: recursive
[% endif %]
          persist-credentials: true # for --if-tip and those refs
[% include "github-install.yml" %]
      - name: Apply
        env:
[% include "github-secrets.yml" %]
          BRANCH: [= branch =]
          REMOVALS: ${{ inputs.allow_removals }}
          TRANSIENT: ${{ inputs.allow_transient_access && 'yes' || '' }}
          GIVE_BACK: ${{ inputs.give_back && 'yes' || '' }}
        run: |
          git fetch --quiet --prune origin [= applied_refspec =]
          set -- --record [= applied =]
          [ -n "$GIVE_BACK" ] || set -- "$@" --base [= applied =]
[% if itself %]
          [ -n "$GRANTLINE_URL$GRANTLINE_TOKEN" ] || set -- --sandbox
[% endif %]
          # Leavers go first, as reading a large workspace takes minutes. The full apply reports any fault again.
          [= '[ -z "$GRANTLINE_URL" ] || ' if itself =]grantline apply[= folder =] --leavers --base [= applied =] --yes --if-tip "$BRANCH" \
            --allow-removals "${REMOVALS:-0}" || true
          status=0
          grantline apply[= folder =] "$@" --yes --if-tip "$BRANCH" \
            --allow-removals "${REMOVALS:-0}" ${TRANSIENT:+--allow-transient-access} || status=$?
[% include "github-record.yml" %]
[% include "github-journal.yml" %]
