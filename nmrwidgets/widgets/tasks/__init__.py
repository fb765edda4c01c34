"""Work in the background, and its way back to the kernel's event loop."""

from nmrwidgets.widgets.tasks._loop import Paced, post, running_loop
from nmrwidgets.widgets.tasks._scheduler import Report, Scheduler
