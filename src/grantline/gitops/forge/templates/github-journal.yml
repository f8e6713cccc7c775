      - name: Keep the journal
        if: always()
        uses: actions/upload-artifact@ea165f8d65b6e75b540449e92b4886f43607fa02 # v4.6.2
        with:
          name: journal-${{ github.run_attempt }}
          path: .grantline/journal.jsonl
          include-hidden-files: true
          if-no-files-found: ignore
