"""Everything that a model can be built from."""

from spiceplug.core.coupling import CouplingMatrix
from spiceplug.core.ibis import IbisFile
from spiceplug.core.resonances import Resonances
from spiceplug.core.response import Response

Source = Response | CouplingMatrix | Resonances | IbisFile
