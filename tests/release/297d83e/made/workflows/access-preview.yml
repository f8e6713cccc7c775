name: Access preview

# This job has no platform token and makes no request to the platform, so it is safe on forks.
on:
  pull_request:
  merge_group: # a merge queue waits for every required check

permissions: {}

concurrency:
  group: access-preview-${{ github.event.pull_request.number || github.ref }}
  cancel-in-progress: true

jobs:
  preview:
    name: Preview
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pull-requests: write # for the comment
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-python@e797f83bcb11b83ae66e0230d6156d7c80228e7c # v6.0.0
        with:
          python-version: "3.11"
      - name: Install grantline
        env:
          SOURCE: ${{ vars.GRANTLINE_SOURCE }}
        run: pip install "grantline @ ${SOURCE:?Set the variable GRANTLINE_SOURCE to git+URL@COMMIT}"
      - name: Validate
        run: |
          grantline validate --format github
      - name: Show what changes for whom
        if: ${{ !cancelled() }}
        env:
          QUEUED_FOR: ${{ github.event.merge_group.base_ref }} # a merge queue sets no GITHUB_BASE_REF
        run: |
          base=origin/${GITHUB_BASE_REF:-${QUEUED_FOR#refs/heads/}}
          grantline diff --base "$base" --write "markdown=$RUNNER_TEMP/preview.md"
      - name: Add it to the job's summary
        if: ${{ !cancelled() }}
        run: cat "$RUNNER_TEMP/preview.md" >> "$GITHUB_STEP_SUMMARY"
      - name: Comment
        # A fork's job has a read-only token and a merge queue's has no pull request, so there the summary has to do.
        if: ${{ !cancelled() && github.event.pull_request.head.repo.full_name == github.repository }}
        env:
          GITHUB_TOKEN: ${{ github.token }}
        run: grantline comment "$RUNNER_TEMP/preview.md"
