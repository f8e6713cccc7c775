# Set these as masked CI/CD variables:
#   [= secrets | join(", ") =]   protected, so that no merge request sees them
#   GITLAB_TOKEN        a project token with the role Reporter and the scope api, for the comment
#   GITLAB_PUSH_TOKEN   protected; role Developer, scopes api and write_repository, for the ledger and the drift branch
# Where project tokens are not offered, use those of a bot user. Then add two pipeline schedules:
#   17 */6 * * *   for the drift job
#   [= due_cron =]   with the variable GRANTLINE_JOB set to due, to end expired grants and place people who have accepted
# For that variable, and for an override in a manual run, set "Minimum role to use pipeline variables" to Maintainer.

variables:
[% if submodules %]
  GIT_SUBMODULE_STRATEGY: recursive
[% endif %]
[% if source %]
  GRANTLINE_SOURCE: [= source =]
[% endif %]
  GRANTLINE_HEAL:
    description: Set to true to have the drift schedule undo drift. Nothing is given back.
    value: "false"
  ALLOW_REMOVALS:
    description: Allow up to this many removals
    value: "0"
  ALLOW_TRANSIENT_ACCESS:
    description: Set to true to go on even where no order of steps is safe
    value: "false"
  GIVE_BACK:
    description: Give back what was removed by hand from this person, group or role, or * for all
    value: ""

.grantline:
  image: python:3.11
  variables:
    PIP_CACHE_DIR: $CI_PROJECT_DIR/.grantline/pip
  cache:
    key:
      files: [[= constraints =]]
    paths: [.grantline/pip]
    when: always
  before_script:
    - &install pip install --constraint [= constraints =] "grantline @ ${GRANTLINE_SOURCE:?Set the variable GRANTLINE_SOURCE to git+URL@COMMIT}"

.grantline-live:
  extends: .grantline
  timeout: 1h
  interruptible: false
  variables:
    GIT_DEPTH: "1"
  before_script:
    - *install
    # The branch's tip, even if this job has waited or is run again.
    - git fetch --quiet --depth 1 origin [= branch =]
    - git checkout --quiet --detach FETCH_HEAD
[% if submodules %]
    - git submodule update --init --recursive
[% endif %]

access-preview:
  extends: .grantline
  timeout: 15m
  variables:
    GIT_DEPTH: "0" # for the merge base
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event" && $CI_MERGE_REQUEST_TARGET_BRANCH_SHA
      variables:
        BASE: $CI_MERGE_REQUEST_TARGET_BRANCH_SHA # merged results, or a merge train
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
      variables:
        BASE: $CI_MERGE_REQUEST_DIFF_BASE_SHA
  script:
    - |
      grantline diff[= folder =] --base "$BASE" --write markdown=.grantline/preview.md
  after_script: # also when the change is refused
    - grantline comment .grantline/preview.md

[% for gives_back in (false, true) %]
[% set when = '$CI_COMMIT_BRANCH == ' ~ branch ~ ' && $CI_PIPELINE_SOURCE != "schedule"' ~ (' && $GIVE_BACK' if gives_back else '') %]
access-[= "give-back" if gives_back else "apply" =]:
  extends: .grantline-live
  resource_group: access-apply
  rules:
[% if not gives_back %]
    - if: $GIVE_BACK
      when: never
[% endif %]
    - if: [= when =] && $ALLOW_TRANSIENT_ACCESS == "true"
      variables:
        TRANSIENT: --allow-transient-access
    - if: [= when =]
  script:
    - |
      grantline apply[= folder =] --yes --allow-removals "$ALLOW_REMOVALS" $TRANSIENT[= ' --give-back "$GIVE_BACK"' if gives_back =]

[% endfor %]
[% set scheduled = '$CI_COMMIT_BRANCH == ' ~ branch ~ ' && $CI_PIPELINE_SOURCE == "schedule"' %]
access-due:
  extends: .grantline-live
  resource_group: access-apply
  rules:
    - if: [= scheduled =] && $GRANTLINE_JOB == "due"
  script:
    - |
      grantline apply[= folder =] --yes --due

access-heal:
  extends: .grantline-live
  stage: build # before access-drift
  resource_group: access-drift
  rules:
    - if: [= scheduled =] && $GRANTLINE_JOB != "due" && $GRANTLINE_HEAL == "true"
  script:
    - |
      grantline apply[= folder =] --yes

access-drift:
  extends: .grantline-live
  resource_group: access-drift # so that no revocation waits for it
  rules:
    - if: [= scheduled =] && $GRANTLINE_JOB != "due"
      when: always
  script:
    - |
      grantline drift[= folder =] --open-pr
