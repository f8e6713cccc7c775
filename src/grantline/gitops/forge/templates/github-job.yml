    runs-on: ubuntu-latest
    timeout-minutes: 60
[% if not gitea %]
    environment: access # keep the secrets here, and limit it to this branch
[% endif %]
[% if itself and job != "due" %]
    env:
      SANDBOX: ${{ secrets.GRANTLINE_URL == '' && secrets.GRANTLINE_TOKEN == '' && '--sandbox' || '' }}
[% endif %]
    permissions:
[% if job == "drift" %]
      contents: write # for the ledger and the drift branch
      pull-requests: write # for its pull request
[% else %]
      contents: write # for the ledger
[% endif %]
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          ref: [= branch =] # its tip, even if this job has waited or is run again
          fetch-depth: 1
[% if submodules %]
          submodules: recursive
[% endif %]
          persist-credentials: true # grantline fetches and pushes the ledger
[% include "github-install.yml" %]
