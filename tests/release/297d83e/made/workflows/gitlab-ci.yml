# Set these as masked CI/CD variables:
#   GRANTLINE_URL, GRANTLINE_TOKEN   protected, so that no merge request sees them
#   GITLAB_TOKEN        a project token with the role Reporter and the scope api, for the comment
#   GITLAB_PUSH_TOKEN   protected; role Developer, scopes api and write_repository, for the drift branch
#                       and the refs that say what was last applied
# Where project tokens are not offered, use those of a bot user. Then add two pipeline schedules:
#   17 */6 * * *   for the drift job
#   */15 * * * *   with the variable GRANTLINE_JOB set to due, to end expired grants and place people who have accepted
# For that variable, and for an override in a manual run, set "Minimum role to use pipeline variables" to Maintainer.

variables:
  GIT_DEPTH: "0"
  GRANTLINE_HEAL:
    description: Set to true to have the drift job undo drift. Nothing is given back.
    value: "false"
  ALLOW_REMOVALS:
    description: Allow up to this many removals
    value: "0"
  ALLOW_TRANSIENT_ACCESS:
    description: Set to true to go on even where no order of steps is safe
    value: "false"
  GIVE_BACK:
    description: Set to true to also give back what was removed by hand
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
      grantline diff --base "$base" --write "markdown=$preview" || status=$?
      # A merge train's diff also holds the merge requests ahead, so it must not replace this one's comment.
      [ -z "$GITLAB_TOKEN" ] || [ "$CI_MERGE_REQUEST_EVENT_TYPE" = merge_train ] || grantline comment "$preview"
      exit $status

access-apply:
  extends: .grantline-writes
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE != "schedule"
  script:
    # Git asks the environment for the token, so it is in no file and on no command line.
    # The empty helper keeps the runner's own helpers from storing it.
    - |
      url=${CI_PROJECT_URL%%://*}://oauth2@${CI_PROJECT_URL#*://}.git
      export GIT_CONFIG_COUNT=3 GIT_CONFIG_KEY_0=remote.origin.pushurl GIT_CONFIG_VALUE_0="$url"
      export GIT_CONFIG_KEY_1="credential.$url.helper" GIT_CONFIG_VALUE_1=
      export GIT_CONFIG_KEY_2="credential.$url.helper" GIT_CONFIG_VALUE_2='!f() { echo "password=$GITLAB_PUSH_TOKEN"; }; f'
    - |
      git fetch --quiet --prune origin '+refs/grantline/applied/*:refs/grantline/applied/*'
      set -- --record 'refs/grantline/applied/*'
      [ "$GIVE_BACK" = true ] || set -- "$@" --base 'refs/grantline/applied/*'
      [ "$ALLOW_TRANSIENT_ACCESS" != true ] || set -- "$@" --allow-transient-access
      # Leavers go first, as reading a large workspace takes minutes. The full apply reports any fault again.
      grantline apply --leavers --base 'refs/grantline/applied/*' --yes --if-tip "$CI_DEFAULT_BRANCH" --allow-removals "$ALLOW_REMOVALS" || true
      status=0
      grantline apply "$@" --yes --if-tip "$CI_DEFAULT_BRANCH" --allow-removals "$ALLOW_REMOVALS" || status=$?
      [ -z "$(git for-each-ref 'refs/grantline/applied/*')" ] || git push --quiet origin '+refs/grantline/applied/*:refs/grantline/applied/*' ||
        echo "The commit that was applied could not be recorded at origin. Is GITLAB_PUSH_TOKEN set?"
      exit $status

access-due:
  extends: .grantline-writes
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "schedule" && $GRANTLINE_JOB == "due"
  script:
    # Git asks the environment for the token, so it is in no file and on no command line.
    # The empty helper keeps the runner's own helpers from storing it.
    - |
      url=${CI_PROJECT_URL%%://*}://oauth2@${CI_PROJECT_URL#*://}.git
      export GIT_CONFIG_COUNT=3 GIT_CONFIG_KEY_0=remote.origin.pushurl GIT_CONFIG_VALUE_0="$url"
      export GIT_CONFIG_KEY_1="credential.$url.helper" GIT_CONFIG_VALUE_1=
      export GIT_CONFIG_KEY_2="credential.$url.helper" GIT_CONFIG_VALUE_2='!f() { echo "password=$GITLAB_PUSH_TOKEN"; }; f'
    - |
      git fetch --quiet --prune origin '+refs/grantline/applied/*:refs/grantline/applied/*'
      status=0
      grantline apply --due --base 'refs/grantline/applied/*' --record 'refs/grantline/applied/*' --yes --if-tip "$CI_DEFAULT_BRANCH" || status=$?
      [ -z "$(git for-each-ref 'refs/grantline/applied/*')" ] || git push --quiet origin '+refs/grantline/applied/*:refs/grantline/applied/*' ||
        echo "The commit that was applied could not be recorded at origin. Is GITLAB_PUSH_TOKEN set?"
      exit $status

access-drift:
  extends: .grantline-writes
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "schedule" && $GRANTLINE_JOB != "due"
  script:
    # Git asks the environment for the token, so it is in no file and on no command line.
    # The empty helper keeps the runner's own helpers from storing it.
    - |
      url=${CI_PROJECT_URL%%://*}://oauth2@${CI_PROJECT_URL#*://}.git
      export GIT_CONFIG_COUNT=3 GIT_CONFIG_KEY_0=remote.origin.pushurl GIT_CONFIG_VALUE_0="$url"
      export GIT_CONFIG_KEY_1="credential.$url.helper" GIT_CONFIG_VALUE_1=
      export GIT_CONFIG_KEY_2="credential.$url.helper" GIT_CONFIG_VALUE_2='!f() { echo "password=$GITLAB_PUSH_TOKEN"; }; f'
    - |
      git fetch --quiet --prune origin '+refs/grantline/applied/*:refs/grantline/applied/*'
      status=0
      if [ "$GRANTLINE_HEAL" = true ]; then
        grantline apply --base 'refs/grantline/applied/*' --record 'refs/grantline/applied/*' --yes --if-tip "$CI_DEFAULT_BRANCH" || status=$?
      fi
      # A clean apply leaves no drift, so look again only if there is a merge request to close.
      if [ "$GRANTLINE_HEAL" != true ] || [ $status != 0 ] || [ -n "$(git ls-remote origin grantline/drift)" ]; then
        GITLAB_TOKEN=$GITLAB_PUSH_TOKEN grantline drift --open-pr --base 'refs/grantline/applied/*' || status=$?
        [ "$GRANTLINE_HEAL" != true ] || [ $status != 0 ] || git push --quiet origin --delete grantline/drift || true
      fi
      [ -z "$(git for-each-ref 'refs/grantline/applied/*')" ] || git push --quiet origin '+refs/grantline/applied/*:refs/grantline/applied/*' ||
        echo "The commit that was applied could not be recorded at origin. Is GITLAB_PUSH_TOKEN set?"
      exit $status
