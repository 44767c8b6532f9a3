from .notebook import plot as plot
from .notebook import save_plot as save_plot
from .notebook import view as view
from .report.document import write_report as write_report
