      - uses: actions/setup-python@e797f83bcb11b83ae66e0230d6156d7c80228e7c # v6.0.0
        with:
          python-version: "3.11"
      - name: Install grantline
[% if itself %]
        # From the target branch: a pull request is only ever data.
[% if queued is defined %]
        env:
          QUEUED_FOR: ${{ github.event.merge_group.base_ref }}
        run: |
          git worktree add --detach "$RUNNER_TEMP/trusted" "origin/${GITHUB_BASE_REF:-${QUEUED_FOR#refs/heads/}}"
[% else %]
        run: |
          git worktree add --detach "$RUNNER_TEMP/trusted" "origin/$GITHUB_REF_NAME"
[% endif %]
          pip install --constraint "$RUNNER_TEMP/trusted/constraints.txt" "$RUNNER_TEMP/trusted"
[% else %]
        env:
          SOURCE: [= source or "${{ vars.GRANTLINE_SOURCE }}" =]
        run: pip install "grantline @ ${SOURCE:?Set the variable GRANTLINE_SOURCE to git+URL@COMMIT}"
[% endif %]
