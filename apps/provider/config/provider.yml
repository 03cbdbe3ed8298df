# The Compose demo's config server serves this folder. Edit the value, and the providers follow.
payments:
  currency: CHF
