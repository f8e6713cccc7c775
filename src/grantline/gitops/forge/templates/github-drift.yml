name: Access drift

on:
  schedule:
    - cron: "17 */6 * * *"
  workflow_dispatch:

[% include "github-job.yml" %]
jobs:
  drift:
    name: Drift
    runs-on: ubuntu-latest
    environment: access # keep the secrets here, and limit it to this branch
    permissions:
      contents: write # for the drift branch, and the refs that say what was last applied
      pull-requests: write # for its pull request
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          fetch-depth: 0 # history tells new members from hand edits
[% if submodules %]
          submodules: recursive
[% endif %]
          persist-credentials: true # for --if-tip and the drift branch
[% include "github-install.yml" %]
      - name: Look for drift
        # With the repository variable GRANTLINE_HEAL set to true, undo it. Nothing is given back.
        env:
[% include "github-secrets.yml" %]
          GITHUB_TOKEN: ${{ github.token }}
          BRANCH: [= branch =]
          HEAL: ${{ vars.GRANTLINE_HEAL }}
        run: |
          git fetch --quiet --prune origin [= applied_refspec =]
[% if itself %]
          if [ -z "$GRANTLINE_URL$GRANTLINE_TOKEN" ]; then # a new sandbox needs filling first
            set -- --sandbox
            grantline apply --sandbox --yes
            grantline sandbox accept
            grantline apply --sandbox --yes
            HEAL=false
          fi
[% endif %]
          status=0
          if [ "$HEAL" = true ]; then
            grantline apply[= folder =] --base [= applied =] --record [= applied =] \
              --yes --if-tip "$BRANCH" || status=$?
          fi
          # A clean apply leaves no drift, so look again only if there is a pull request to close.
          if [ "$HEAL" != true ] || [ $status != 0 ] || [ -n "$(git ls-remote origin grantline/drift)" ]; then
            grantline drift[= folder =] [= '"$@" ' if itself =]--open-pr --base [= applied =] || status=$?
            [ "$HEAL" != true ] || [ $status != 0 ] || git push --quiet origin --delete grantline/drift || true
          fi
[% include "github-record.yml" %]
[% include "github-journal.yml" %]
