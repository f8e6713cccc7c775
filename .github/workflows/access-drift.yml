name: Access drift

on:
  schedule:
    - cron: "17 */6 * * *"
  workflow_dispatch:

permissions: {}

# A group of its own, so that no revocation waits for it.
concurrency:
  group: access-drift
  cancel-in-progress: false

jobs:
  drift:
    name: Drift
    runs-on: ubuntu-latest
    timeout-minutes: 60
    environment: access # keep the secrets here, and limit it to this branch
    env:
      SANDBOX: ${{ secrets.GRANTLINE_URL == '' && secrets.GRANTLINE_TOKEN == '' && '--sandbox' || '' }}
    permissions:
      contents: write # for the ledger and the drift branch
      pull-requests: write # for its pull request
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
      - name: Fill the new sandbox
        if: env.SANDBOX
        run: |
          grantline apply --sandbox --yes
          grantline sandbox accept
          grantline apply --sandbox --yes
      - name: Undo drift
        # What was removed by hand is not given back.
        if: vars.GRANTLINE_HEAL == 'true'
        env:
          GRANTLINE_URL: ${{ secrets.GRANTLINE_URL }}
          GRANTLINE_TOKEN: ${{ secrets.GRANTLINE_TOKEN }}
        run: |
          grantline apply $SANDBOX --yes
      - name: Look for drift
        if: ${{ !cancelled() }}
        env:
          GRANTLINE_URL: ${{ secrets.GRANTLINE_URL }}
          GRANTLINE_TOKEN: ${{ secrets.GRANTLINE_TOKEN }}
          GITHUB_TOKEN: ${{ github.token }}
        run: |
          grantline drift $SANDBOX --open-pr
