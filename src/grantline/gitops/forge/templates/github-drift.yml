[% set job = "drift" %]
name: Access drift

on:
  schedule:
    - cron: "17 */6 * * *"
  workflow_dispatch:

[% include "github-queue.yml" %]
jobs:
  drift:
    name: Drift
[% include "github-job.yml" %]
[% if itself %]
      - name: Fill the new sandbox
        if: env.SANDBOX
        run: |
          grantline apply --sandbox --yes
          grantline sandbox accept
          grantline apply --sandbox --yes
[% endif %]
      - name: Undo drift
        # What was removed by hand is not given back.
        if: vars.GRANTLINE_HEAL == 'true'
        env:
[% include "github-secrets.yml" %]
        run: |
          grantline apply[= folder =][= sandbox =] --yes
      - name: Look for drift
        if: ${{ !cancelled() }}
        env:
[% include "github-secrets.yml" %]
          GITHUB_TOKEN: ${{ github.token }}
        run: |
          grantline drift[= folder =][= sandbox =] --open-pr
