"""One file an estimator, over what they share."""
