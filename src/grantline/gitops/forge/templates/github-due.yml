name: Access due

on:
  schedule:
    - cron: "[= due_cron =]" # how late a grant may end, and how long a new hire may wait
  workflow_dispatch:

[% include "github-job.yml" %]
jobs:
  due:
    name: Due
[% if itself %]
    if: vars.GRANTLINE_LIVE == 'true' # in a throw-away sandbox, nothing falls due
[% endif %]
    runs-on: ubuntu-latest
    environment: access # keep the secrets here, and limit it to this branch
    permissions:
      contents: write # for the refs that say what was last applied
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          fetch-depth: 0 # history tells new members from hand edits
[% if submodules %]
          submodules: recursive
[% endif %]
          persist-credentials: true # for --if-tip and those refs
[% include "github-install.yml" %]
      - name: End expired grants, and place people who have accepted
        env:
[% include "github-secrets.yml" %]
          BRANCH: [= branch =]
        run: |
          git fetch --quiet --prune origin [= applied_refspec =]
          status=0
          grantline apply[= folder =] --due --base [= applied =] --record [= applied =] \
            --yes --if-tip "$BRANCH" || status=$?
[% include "github-record.yml" %]
[% include "github-journal.yml" %]
