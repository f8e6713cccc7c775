name: Access due

on:
  schedule:
    - cron: "*/15 * * * *" # how late a grant may end, and how long a new hire may wait
  workflow_dispatch:

permissions: {}

# Apply and due take turns. A newer run replaces one that waits, and finishes what has been merged.
concurrency:
  group: access-apply
  cancel-in-progress: false

jobs:
  due:
    name: Due
    if: vars.GRANTLINE_LIVE == 'true' # in a throw-away sandbox, nothing falls due
    runs-on: ubuntu-latest
    timeout-minutes: 60
    environment: access # keep the secrets here, and limit it to this branch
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
      - name: End expired grants, place people who have accepted, and finish earlier applies
        env:
          GRANTLINE_URL: ${{ secrets.GRANTLINE_URL }}
          GRANTLINE_TOKEN: ${{ secrets.GRANTLINE_TOKEN }}
        run: |
          grantline apply --yes --due
