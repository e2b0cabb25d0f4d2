"""What descent methods share: step rules, line search, and estimates of the Hessian."""
