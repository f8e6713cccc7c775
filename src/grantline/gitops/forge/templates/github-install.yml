      - uses: actions/setup-python@e797f83bcb11b83ae66e0230d6156d7c80228e7c # v6.0.0
        with:
          python-version: "3.11"
[# A Gitea runner is not known to keep a pull request's cache from the jobs that hold the token. #]
[% if not gitea %]
          cache: pip
          cache-dependency-path: [= constraints =]
[% endif %]
      - name: Install grantline
[% if itself and job == "preview" %]
        # From the target branch: a pull request is only ever data.
        run: |
          git worktree add --detach "$RUNNER_TEMP/trusted" "${BASE/refs\/heads\//}"
          pip install --constraint "$RUNNER_TEMP/trusted/constraints.txt" "$RUNNER_TEMP/trusted"
[% elif itself %]
        run: pip install --constraint constraints.txt .
[% else %]
        env:
          SOURCE: [= source or "${{ vars.GRANTLINE_SOURCE }}" =]
        run: pip install --constraint [= constraints =] "grantline @ ${SOURCE:?Set the variable GRANTLINE_SOURCE to git+URL@COMMIT}"
[% endif %]
