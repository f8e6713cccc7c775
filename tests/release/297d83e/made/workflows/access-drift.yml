name: Access drift

on:
  schedule:
    - cron: "17 */6 * * *"
  workflow_dispatch:

permissions: {}

# Applies wait their turn, and none is cancelled half way.
concurrency:
  group: access-apply
  cancel-in-progress: false
  queue: max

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
          persist-credentials: true # for --if-tip and the drift branch
      - uses: actions/setup-python@e797f83bcb11b83ae66e0230d6156d7c80228e7c # v6.0.0
        with:
          python-version: "3.11"
      - name: Install grantline
        env:
          SOURCE: ${{ vars.GRANTLINE_SOURCE }}
        run: pip install "grantline @ ${SOURCE:?Set the variable GRANTLINE_SOURCE to git+URL@COMMIT}"
      - name: Look for drift
        # With the repository variable GRANTLINE_HEAL set to true, undo it. Nothing is given back.
        env:
          GRANTLINE_URL: ${{ secrets.GRANTLINE_URL }}
          GRANTLINE_TOKEN: ${{ secrets.GRANTLINE_TOKEN }}
          GITHUB_TOKEN: ${{ github.token }}
          BRANCH: "main"
          HEAL: ${{ vars.GRANTLINE_HEAL }}
        run: |
          git fetch --quiet --prune origin '+refs/grantline/applied/*:refs/grantline/applied/*'
          status=0
          if [ "$HEAL" = true ]; then
            grantline apply --base 'refs/grantline/applied/*' --record 'refs/grantline/applied/*' \
              --yes --if-tip "$BRANCH" || status=$?
          fi
          # A clean apply leaves no drift, so look again only if there is a pull request to close.
          if [ "$HEAL" != true ] || [ $status != 0 ] || [ -n "$(git ls-remote origin grantline/drift)" ]; then
            grantline drift --open-pr --base 'refs/grantline/applied/*' || status=$?
            [ "$HEAL" != true ] || [ $status != 0 ] || git push --quiet origin --delete grantline/drift || true
          fi
          [ -z "$(git for-each-ref 'refs/grantline/applied/*')" ] || git push --quiet origin '+refs/grantline/applied/*:refs/grantline/applied/*' ||
            echo "::warning::The commit that was applied could not be recorded at origin."
          exit $status
      - name: Keep the journal
        if: always()
        uses: actions/upload-artifact@ea165f8d65b6e75b540449e92b4886f43607fa02 # v4.6.2
        with:
          name: journal-${{ github.run_attempt }}
          path: .grantline/journal.jsonl
          include-hidden-files: true
          if-no-files-found: ignore
