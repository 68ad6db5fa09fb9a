"""Find the groups among the Palmer penguins with no options, and set them beside the species."""

import pandas as pd
from tclust_rs import RobustMixture, datasets

penguins = datasets.load_penguins(as_frame=True)
model = RobustMixture().fit(penguins.data)
print(model.summary(), end="\n\n")
print(pd.crosstab(penguins.target, model.labels_, rownames=["species"], colnames=["cluster"]))
