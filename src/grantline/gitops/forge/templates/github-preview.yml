[% set job = "preview" %]
name: Access preview

# This job has no platform token and makes no request to the platform, so it is safe on forks.
on:
  pull_request:
[% if not gitea %]
  merge_group: # a merge queue waits for every required check
[% endif %]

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
      BASE: origin/${{ github.base_ref[= " || github.event.merge_group.base_ref" if not gitea =] }}
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          fetch-depth: 0 # for the merge base
[% if submodules %]
          submodules: recursive
[% endif %]
          persist-credentials: false
[% include "github-install.yml" %]
      - name: Validate
        run: |
          grantline validate[= folder =] --format github
      - name: Show what changes for whom
        if: ${{ !cancelled() }}
        run: |
          grantline diff[= folder =] --base "$BASE" --write "markdown=$RUNNER_TEMP/preview.md"[= ' --write "markdown=$GITHUB_STEP_SUMMARY"' if not gitea =]
      - name: Comment
        # A fork's job has a read-only token[= ", and a merge queue's has no pull request" if not gitea =].
        if: ${{ !cancelled() && github.event.pull_request.head.repo.full_name == github.repository }}
        env:
          GITHUB_TOKEN: ${{ github.token }}
        run: grantline comment "$RUNNER_TEMP/preview.md"
