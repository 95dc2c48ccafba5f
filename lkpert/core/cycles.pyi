import numpy as np
from numpy.typing import NDArray

def links_of(order: NDArray[np.int32]) -> NDArray[np.int32]: ...
