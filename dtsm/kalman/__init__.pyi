from .state_space import Score as Score
from .state_space import StateMoments as StateMoments
from .state_space import StateSpace as StateSpace
