[% set job = "due" %]
name: Access due

on:
  schedule:
    - cron: "[= due_cron =]" # how late a grant may end, and how long a new hire may wait
  workflow_dispatch:

[% include "github-queue.yml" %]
jobs:
  due:
    name: Due
[% if itself %]
    if: vars.GRANTLINE_LIVE == 'true' # in a throw-away sandbox, nothing falls due
[% endif %]
[% include "github-job.yml" %]
      - name: End expired grants, place people who have accepted, and finish earlier applies
        env:
[% include "github-secrets.yml" %]
        run: |
          grantline apply[= folder =] --yes --due
