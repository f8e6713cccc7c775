permissions: {}

# Applies wait their turn, and none is cancelled half way.
concurrency:
  group: access-apply
  cancel-in-progress: false
  queue: max

