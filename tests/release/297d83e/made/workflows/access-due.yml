name: Access due

on:
  schedule:
    - cron: "*/15 * * * *" # how late a grant may end, and how long a new hire may wait
  workflow_dispatch:

permissions: {}

# Applies wait their turn, and none is cancelled half way.
concurrency:
  group: access-apply
  cancel-in-progress: false
  queue: max

jobs:
  due:
    name: Due
    runs-on: ubuntu-latest
    environment: access # keep the secrets here, and limit it to this branch
    permissions:
      contents: write # for the refs that say what was last applied
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          fetch-depth: 0 # history tells new members from hand edits
          persist-credentials: true # for --if-tip and those refs
      - uses: actions/setup-python@e797f83bcb11b83ae66e0230d6156d7c80228e7c # v6.0.0
        with:
          python-version: "3.11"
      - name: Install grantline
        env:
          SOURCE: ${{ vars.GRANTLINE_SOURCE }}
        run: pip install "grantline @ ${SOURCE:?Set the variable GRANTLINE_SOURCE to git+URL@COMMIT}"
      - name: End expired grants, and place people who have accepted
        env:
          GRANTLINE_URL: ${{ secrets.GRANTLINE_URL }}
          GRANTLINE_TOKEN: ${{ secrets.GRANTLINE_TOKEN }}
          BRANCH: "main"
        run: |
          git fetch --quiet --prune origin '+refs/grantline/applied/*:refs/grantline/applied/*'
          status=0
          grantline apply --due --base 'refs/grantline/applied/*' --record 'refs/grantline/applied/*' \
            --yes --if-tip "$BRANCH" || status=$?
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
