"""Controllers with structure: few gains, links, leaders, actuators or sensors."""

from companion.core import pickles as _pickles
from companion.design._common.path import DesignPath, gamma_path
from companion.design._common.structure import Design
from companion.design._edges.directed import EdgeDesign, add_edges
from companion.design._edges.norm_bounds import symmetric_bound
from companion.design._edges.symmetric import (
    SymmetricDesign,
    add_undirected_edges,
    symmetric_design,
)
from companion.design._feedback.circulant import circulant_feedback
from companion.design._feedback.h2_cost import H2Cost
from companion.design._feedback.sparse import FeedbackDesign, sparse_feedback
from companion.design._lmi.greedy import LMIResult, greedy_lmi
from companion.design._lmi.lmi_set import LMISet
from companion.design._lmi.mixing import Mixing, fastest_mixing
from companion.design._lmi.sampled_filter import SampledFilter
from companion.design._lmi.stabilizer import Stabilizer, sparse_stabilizer
from companion.design._positive.cost import PositiveCost
from companion.design._positive.doses import Doses, drug_doses
from companion.design._positive.leaders import Leaders, select_leaders
from companion.design._positive.ranking import Ranking, rank_leaders
from companion.design._positive.subgradient import optimal_subgradient
from companion.design._selection.actuators_sensors import (
    ActuatorSelection,
    SensorSelection,
    select_actuators,
    select_sensors,
)

__all__ = [
    "ActuatorSelection",
    "Design",
    "DesignPath",
    "Doses",
    "EdgeDesign",
    "FeedbackDesign",
    "H2Cost",
    "LMIResult",
    "LMISet",
    "Leaders",
    "Mixing",
    "PositiveCost",
    "Ranking",
    "SampledFilter",
    "SensorSelection",
    "Stabilizer",
    "SymmetricDesign",
    "add_edges",
    "add_undirected_edges",
    "circulant_feedback",
    "drug_doses",
    "fastest_mixing",
    "gamma_path",
    "greedy_lmi",
    "optimal_subgradient",
    "rank_leaders",
    "select_actuators",
    "select_leaders",
    "select_sensors",
    "sparse_feedback",
    "sparse_stabilizer",
    "symmetric_bound",
    "symmetric_design",
]

_pickles.register(__name__)
