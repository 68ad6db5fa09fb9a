"""Choose the number of clusters and the trimming level for the Old Faithful eruptions, and show one fit."""

import numpy as np
from tclust_rs import AutoTClust, TClust, datasets

X = datasets.load_geyser().data  # the length of each eruption and of the next
print(AutoTClust(alphas=np.linspace(0, 0.2, 11), random_state=0).fit(X).summary(), end="\n\n")
print(TClust(3, alpha=0.03, restr_factor=12, random_state=0).fit(X).summary())
