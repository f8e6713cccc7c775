permissions: {}

[% if job == "drift" %]
# A group of its own, so that no revocation waits for it.
[% else %]
# Apply and due take turns. A newer run replaces one that waits, and finishes what has been merged.
[% endif %]
concurrency:
  group: access-[= "drift" if job == "drift" else "apply" =]
  cancel-in-progress: false

