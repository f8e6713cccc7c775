name: Access apply

on:
  push:
    branches: ["main"]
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
        description: Give back what was removed by hand from this person, group or role, or * for all
        type: string
        default: ""

permissions: {}

# Apply and due take turns. A newer run replaces one that waits, and finishes what has been merged.
concurrency:
  group: access-apply
  cancel-in-progress: false

jobs:
  apply:
    name: Apply
    runs-on: ubuntu-latest
    timeout-minutes: 60
    environment: access # keep the secrets here, and limit it to this branch
    env:
      SANDBOX: ${{ secrets.GRANTLINE_URL == '' && secrets.GRANTLINE_TOKEN == '' && '--sandbox' || '' }}
    permissions:
      contents: write # for the ledger
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          ref: "main" # its tip, even if this job has waited or is run again
          fetch-depth: 1
          persist-credentials: true # grantline fetches and pushes the ledger
      - uses: actions/setup-python@e797f83bcb11b83ae66e0230d6156d7c80228e7c # v6.0.0
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Install grantline
        run: pip install --constraint constraints.txt .
      - name: Apply
        if: ${{ !inputs.give_back }}
        env:
          GRANTLINE_URL: ${{ secrets.GRANTLINE_URL }}
          GRANTLINE_TOKEN: ${{ secrets.GRANTLINE_TOKEN }}
          REMOVALS: ${{ inputs.allow_removals || '0' }}
          TRANSIENT: ${{ inputs.allow_transient_access && '--allow-transient-access' || '' }}
        run: |
          grantline apply $SANDBOX --yes --allow-removals "$REMOVALS" $TRANSIENT
      - name: Apply, and give back
        if: ${{ inputs.give_back }}
        env:
          GRANTLINE_URL: ${{ secrets.GRANTLINE_URL }}
          GRANTLINE_TOKEN: ${{ secrets.GRANTLINE_TOKEN }}
          REMOVALS: ${{ inputs.allow_removals || '0' }}
          TRANSIENT: ${{ inputs.allow_transient_access && '--allow-transient-access' || '' }}
          GIVE_BACK: ${{ inputs.give_back }}
        run: |
          grantline apply $SANDBOX --yes --allow-removals "$REMOVALS" $TRANSIENT --give-back "$GIVE_BACK"
