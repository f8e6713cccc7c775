# Set these as masked CI/CD variables:
#   [= secrets | join(", ") =]   protected, so that no merge request sees them
#   GITLAB_TOKEN        a project token with the role Reporter and the scope api, for the comment
#   GITLAB_PUSH_TOKEN   protected; role Developer, scopes api and write_repository, for the drift branch
# Where project tokens are not offered, use those of a bot user. Then add a pipeline schedule for the drift job.
# To give an override in a manual run, set "Minimum role to use pipeline variables" to Maintainer.

variables:
  GIT_DEPTH: "0"
[% if source %]
  GRANTLINE_SOURCE: [= source =]
[% endif %]
  GRANTLINE_HEAL:
    description: Set to true to have the drift job undo all drift
    value: "false"
  ALLOW_REMOVALS:
    description: Allow up to this many removals
    value: "0"
  ALLOW_TRANSIENT_ACCESS:
    description: Set to true to go on even where no order of steps is safe
    value: "false"

.grantline:
  image: python:3.11
  before_script:
    - pip install "grantline @ ${GRANTLINE_SOURCE:?Set the variable GRANTLINE_SOURCE to git+URL@COMMIT}"

.grantline-writes:
  extends: .grantline
  # Applies wait their turn, and none is cancelled half way.
  resource_group: access-apply
  interruptible: false
  artifacts:
    when: always
    paths: [.grantline/journal.jsonl]

access-preview:
  extends: .grantline
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  script:
    - |
      preview=$(mktemp) status=0
      base=${CI_MERGE_REQUEST_TARGET_BRANCH_SHA:-$CI_MERGE_REQUEST_DIFF_BASE_SHA} # the first, for merged results
      grantline diff[= folder =] --base "$base" --write "markdown=$preview" || status=$?
      [ -z "$GITLAB_TOKEN" ] || grantline comment "$preview"
      exit $status

access-apply:
  extends: .grantline-writes
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE != "schedule"
  script:
    - |
      set --
      [ "$ALLOW_TRANSIENT_ACCESS" != true ] || set -- --allow-transient-access
      grantline apply[= folder =] "$@" --yes --if-tip "$CI_DEFAULT_BRANCH" --allow-removals "$ALLOW_REMOVALS"

access-drift:
  extends: .grantline-writes
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "schedule"
  script:
    - git remote set-url --push origin "https://oauth2:$GITLAB_PUSH_TOKEN@${CI_PROJECT_URL#https://}.git"
    - |
      set --
      status=0
      [ "$GRANTLINE_HEAL" = true ] || set -- --expired-only
      grantline apply[= folder =] "$@" --yes --if-tip "$CI_DEFAULT_BRANCH" || status=$?
      GITLAB_TOKEN=$GITLAB_PUSH_TOKEN grantline drift[= folder =] --open-pr || status=$?
      exit $status
