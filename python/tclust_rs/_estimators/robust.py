"""`RobustMixture` as a scikit-learn estimator."""

from sklearn.base import BaseEstimator, ClusterMixin

from .._automatic import robust
from .._automatic.robust import Candidate as Candidate  # Stored pickles look for it here.
from .adapter import Adapter


class RobustMixture(ClusterMixin, Adapter, robust.RobustMixture, BaseEstimator):  # type: ignore[misc]
    """The clusters and the outliers of a table, found with no options.

    It finds the groups that empty space parts, whatever their shape, and divides them where different
    models agree on groups inside. Neither the columns' units nor the order of the rows matter, a skewed
    or heavy-tailed group is one cluster, and data with no groups give one cluster. NaN is a missing value:
    a row is judged on the cells that it has. A row with no value in the columns that count is labelled -1,
    and counts for nothing.

    Text, Boolean, categorical and two-valued columns are categories, whose values are matched by name.
    The indicator columns of one category, as `pandas.get_dummies` makes them, count as that category.
    A table of more than 50 measurements is projected on its leading principal components.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        The number of clusters, if it is known. With 1 the rows are one population, and whatever does not
        belong to it is an outlier, in a clump or not.
    max_clusters : int, default=100
        The most clusters that ``"auto"`` may choose.
    min_size : int or float, default=None
        The fewest rows of a cluster, or below 1 their least share. A smaller cluster joins the one that its rows fit
        next best, or becomes outliers if it is far from all. A cluster of known rows may be smaller.
    alpha : float or "auto", default="auto"
        The share of the rows, or of their weight, that are outliers: those with the highest `outlier_score`.
    categories : "auto", "all", "none" or list, default="auto"
        The categories that take part in finding the clusters; the others only describe them. With
        ``"auto"`` all take part if they are at least half of the usable columns. A list has names or
        positions, and its columns are categories even if they hold numbers.
    exclude : list, default=None
        The columns to leave out, by name or position.
    n_jobs, verbose
        As for `TClust`.
    random_state : int, Generator or RandomState, default=None
        Picks the rows from which a table of more than 50,000 is learnt. A smaller one has one answer.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        Each row's cluster, or -1 for an outlier. Clusters are ordered by decreasing size.
    n_clusters_ : int
        The number of clusters that were found.
    cluster_names_ : list of str
        A short, distinct name for each cluster, such as "high income, low spending". It begins with the value of a
        describing category that nearly all its rows and few others have. Known labels and `rename` replace it.
    mislabelled_ : ndarray of int
        The positions of the known rows that fit another cluster far better than their own, the most doubtful first.
    strength_ : str
        ``"clear"`` if another sample would show the same clusters: empty space parts them, or each half
        of the rows shows them too. ``"weak"`` if the rows are several groups, but they overlap and another
        sample might be cut otherwise. ``"none"`` if they are one group, which several clusters only cut.
    separated_groups_ : ndarray of shape (k,)
        For each cluster, a number that it shares with those from which no empty space parts it.
    unusual_ : ndarray of shape (k,)
        For each cluster, whether it is small and far from the others, as a bad batch is.
    agreement_ : ndarray of shape (k,)
        For each cluster, from 0 to 1, how well other models find it again.
    alpha_ : float
        The share of the rows, or of their weight, that are outliers.
    sizes_, weights_ : ndarray of shape (k,)
        The rows of each cluster, and their share of the rows, or of the weight, that are no outliers.
    means_ : ndarray of shape (k, p)
        The clusters' centres.
    covariances_ : ndarray of shape (k, p, p)
        Those of each cluster's rows, in all columns. A column of text, or with no value, has NaN. The
        covariances are made when they are first read; a wide table's correlations are those of its projection.
    category_shares_ : dict
        For each category's name, its values and an array of their shares, with one row a cluster. Of a column
        of text that took no part, the model holds only the values in the clusters' names; ``profile(X)`` has the rest.
    candidates_ : list of Candidate
        The best fit for each number of clusters that was tried, best first. The best coarser and the
        best finer one follow it at once. If the rows are one group, the second is the best split.
    converged_ : bool
        Whether the EM steps of the mixture behind the candidates converged.
    column_roles_ : list of str
        For each column ``"used"``; ``"category"`` if it takes part as one; ``"noise"`` if it only helps to
        find outliers; ``"describes"`` if it only describes the clusters; or why it was left out:
        ``"constant"``, ``"two-valued"``, ``"redundant"``, ``"empty"``, ``"identifier"`` or ``"excluded"``.

    Examples
    --------
    >>> from tclust_rs import RobustMixture, datasets
    >>> RobustMixture(random_state=0).fit(datasets.load_penguins().data).n_clusters_
    3
    """
