"""The models as scikit-learn estimators. The command line does without this folder, which is slow to import."""
