"""What a material is. A form file needs only the names exported here."""

from hyperbar.materials.kinematics import Kinematics
from hyperbar.materials.model import Parameter, material

__all__ = ["Kinematics", "Parameter", "material"]
