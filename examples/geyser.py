"""Cluster the Old Faithful eruptions, setting aside the 3% that fit worst."""

from tclust_rs import TClust, datasets

model = TClust(3, alpha=0.03, restr_factor=12, random_state=0).fit(datasets.load_geyser().data)
print(model.summary())
