"""Made-up features of subjects, for tests that need no signal."""

import numpy as np


def make_table(seed=0, n_subjects=18, effect=1.5, classes=("ALS", "MYO", "NOR")):
    """Subjects have two to five recordings. Only the first two columns tell the class."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(n_subjects), rng.integers(2, 6, n_subjects))
    codes = groups % len(classes)
    X = rng.normal(size=(n_subjects, 4))[groups] / 2 + rng.normal(size=(len(groups), 4))
    X[:, :2] += effect * np.eye(3)[codes, :2]
    return X, np.array(classes)[codes], groups


def pooled(model, X, y, groups):
    """Each subject's label, and the class of their highest mean probability."""
    shares, subjects = model.predict_proba(X), np.unique(groups)
    said = [shares[groups == own].mean(axis=0).argmax() for own in subjects]
    return np.array([y[groups == own][0] for own in subjects]), model.classes_[said]
