from renalflow.notebook import BuiltStudy, Number, build, open_study
from renalflow.problems import InputError

__all__ = ["BuiltStudy", "InputError", "Number", "build", "open_study"]
