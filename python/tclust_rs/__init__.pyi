from . import datasets as datasets
from . import plot as plot
from . import simulate as simulate
from ._core import available_simd as available_simd
from ._core import simd as simd
from ._estimators.affinity import Affinity as Affinity
from ._estimators.affinity import affinity as affinity
from ._estimators.discriminant import DiscriminantFactors as DiscriminantFactors
from ._estimators.explanation import Explanation as Explanation
from ._estimators.kmeans import TrimmedKMeans as TrimmedKMeans
from ._estimators.profile import Profile as Profile
from ._estimators.robust import Candidate as Candidate
from ._estimators.robust import RobustMixture as RobustMixture
from ._estimators.tclust import TClust as TClust
from ._selection.auto import AutoTClust as AutoTClust
from ._selection.curves import Curves as Curves
from ._selection.curves import ctl_curves as ctl_curves
from ._selection.solution import Solution as Solution
from ._storage import load as load
from ._support.warnings import ConstraintWarning as ConstraintWarning
from ._support.warnings import EmptyClusterWarning as EmptyClusterWarning
from ._support.warnings import NoSolutionWarning as NoSolutionWarning
from ._support.warnings import NotConvergedWarning as NotConvergedWarning

__version__: str
