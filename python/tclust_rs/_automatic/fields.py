"""What is stored of the automatic fit."""

from .._models.saving import Field

# The extension's roles of a column. A stored model has their positions here.
ROLES = {
    "Used": "used",
    "Noise": "noise",
    "Constant": "constant",
    "TwoValued": "two-valued",
    "Redundant": "redundant",
    "Empty": "empty",
    "Category": "category",
    "Describes": "describes",
    "Identifier": "identifier",
    "Excluded": "excluded",
}
# A stored model has its strength's position here.
STRENGTHS = ("none", "weak", "clear")

# The parameters that score rows. "q" counts the columns that the fit used, and "m" the components of the mixture. The
# key "freedom" holds the degrees of freedom of their t distributions.
SCORER_FIELDS = {
    name: Field(f"_{name}", kind, axes, since=since)
    for name, kind, axes, since in [
        ("columns", int, "q", 1),
        ("centres", float, "q", 1),
        ("spreads", float, "q", 1),
        ("clusters", int, "m", 1),
        ("offsets", float, "m", 1),
        ("means", float, "u", 1),
        ("whitening", float, "w", 1),
        ("freedom", float, "", 1),
        ("background", float, "b", 1),
        ("low", float, "q", 1),
        ("high", float, "q", 1),
        ("closed_box", bool, "", 2),
        ("transforms", float, "t", 2),
        ("related", int, "r", 2),
        ("relations", float, "s", 2),
        ("bulk", float, "v", 2),
        ("fitted_columns", int, "f", 2),
        ("fitted_sizes", int, "f", 2),
        ("fitted_values", float, "g", 2),
        ("fitted_shares", float, "h", 2),
        ("products", int, "R", 3),
        ("plain_bulk", float, "V", 3),
        ("limits", float, "L", 3),
        ("unusual", int, "U", 3),
        ("by_score_alone", bool, "", 3),
    ]
} | {
    f"projection_{name}": Field(f"_projection_{name}", kind, axes, since=2, shared=True)
    for name, kind, axes in [
        ("columns", int, "P"),
        ("centres", float, "P"),
        ("spreads", float, "P"),
        ("noise", float, "P"),
        ("transforms", float, "T"),
        ("axes", float, "A"),
        ("variances", float, "D"),
    ]
}
# What the clusters' rows are like. "d" counts the columns among which covariances are kept, and "c" the categories.
DESCRIPTION_FIELDS = {
    "cluster_means": Field("means_", float, "kp", may_be_nan=True),
    "variances": Field("_variances", float, "kp", may_be_nan=True, since=2),
    "present": Field("_shares_present", float, "kp", since=2),
    "described": Field("_described", int, "d", since=2),
    "covariances": Field("_covariances", float, "kdd", may_be_nan=True),
    "category_columns": Field("_category_columns", int, "c", since=2),
    "category_sizes": Field("_category_sizes", int, "c", since=2),
    "category_values": Field("_category_values", float, "x", since=2),
    "category_shares": Field("_category_shares", float, "y", may_be_nan=True, since=2),
}
FIT_FIELDS = {
    "sizes": Field("sizes_", int, "k"),
    "evidence": Field("_evidence", float),
    "roles": Field("_roles", int, "p"),
    "alpha": Field("_alpha", float, optional=True),
    "strength": Field("_strength", int, since=2),
    "agreement": Field("agreement_", float, "k", may_be_nan=True, since=2),
    "separated_groups": Field("separated_groups_", int, "k", since=3),
    "pile_shares": Field("_pile_shares", float, "i", since=2),
    "converged": Field("converged_", bool, since=2),
    # For each cluster, or for none: the name that the user gave it, and the value of a describing category that nearly
    # all its rows and few others have. Either is empty text where there is none.
    "given_names": Field("_given_names", str, "G", since=3),
    "titles": Field("_titles", str, "H", since=3),
    "merged": Field("_is_merged", bool, since=3),
    "known": Field("_known", int, "K", optional=True, since=3, of_rows=True),
    "mislabelled": Field("mislabelled_", int, "M", optional=True, since=3, of_rows=True),
}
