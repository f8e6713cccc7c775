          [ -z "$(git for-each-ref [= applied =])" ] || git push --quiet origin [= applied_refspec =] ||
            echo "::warning::The commit that was applied could not be recorded at origin."
          exit $status
