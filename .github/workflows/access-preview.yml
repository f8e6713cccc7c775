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
    timeout-minutes: 15
    permissions:
      contents: read
      pull-requests: write # for the comment
    env:
      BASE: origin/${{ github.base_ref || github.event.merge_group.base_ref }}
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          fetch-depth: 0 # for the merge base
          persist-credentials: false
      - uses: actions/setup-python@e797f83bcb11b83ae66e0230d6156d7c80228e7c # v6.0.0
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Install grantline
        # From the target branch: a pull request is only ever data.
        run: |
          git worktree add --detach "$RUNNER_TEMP/trusted" "${BASE/refs\/heads\//}"
          pip install --constraint "$RUNNER_TEMP/trusted/constraints.txt" "$RUNNER_TEMP/trusted"
      - name: Validate
        run: |
          grantline validate --format github
      - name: Show what changes for whom
        if: ${{ !cancelled() }}
        run: |
          grantline diff --base "$BASE" --write "markdown=$RUNNER_TEMP/preview.md" --write "markdown=$GITHUB_STEP_SUMMARY"
      - name: Comment
        # A fork's job has a read-only token, and a merge queue's has no pull request.
        if: ${{ !cancelled() && github.event.pull_request.head.repo.full_name == github.repository }}
        env:
          GITHUB_TOKEN: ${{ github.token }}
        run: grantline comment "$RUNNER_TEMP/preview.md"
