[% set job = "apply" %]
name: Access apply

on:
  push:
    branches: [[= branch =]]
  workflow_dispatch:
    inputs:
      allow_removals:
        description: Allow up to this many removals
        type: number
        default: 0
      allow_transient_access:
        description: Go on even where no order of steps is safe
        type: boolean
        default: false
      give_back:
        description: Give back what was removed by hand from this person, group or role, or * for all
        type: string
        default: ""

[% include "github-queue.yml" %]
jobs:
  apply:
    name: Apply
[% include "github-job.yml" %]
[% for gives_back in (false, true) %]
      - name: Apply[= ", and give back" if gives_back =]
        if: ${{ [= "!" if not gives_back =]inputs.give_back }}
        env:
[% include "github-secrets.yml" %]
          REMOVALS: ${{ inputs.allow_removals || '0' }}
[# A Gitea runner may hand over the text "false", which would count as true. #]
          TRANSIENT: ${{ [= "format('{0}', inputs.allow_transient_access) == 'true'" if gitea else "inputs.allow_transient_access" =] && '--allow-transient-access' || '' }}
[% if gives_back %]
          GIVE_BACK: ${{ inputs.give_back }}
[% endif %]
        run: |
          grantline apply[= folder =][= sandbox =] --yes --allow-removals "$REMOVALS" $TRANSIENT[= ' --give-back "$GIVE_BACK"' if gives_back =]
[% endfor %]
