"""validate, diff, plan, apply and drift."""
