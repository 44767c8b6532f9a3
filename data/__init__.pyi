from .brokers.fetching import fetch_survey as fetch_survey
from .errors import SnplateauError as SnplateauError
from .reading.read import read_survey as read_survey
from .survey import Survey as Survey
