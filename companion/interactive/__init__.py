"""What the notebooks are made of: figures with controls, exercises, tables and source listings."""

from companion.interactive._controls import Choice, IntSlider, LogSlider, Slider, Steps
from companion.interactive._display import show_source, table
from companion.interactive._exercise import Exercise, Feedback, exercise
from companion.interactive._explore import Explorer, explore
from companion.interactive._panel import draggable
from companion.interactive._style import style

__all__ = [
    "Choice",
    "Exercise",
    "Explorer",
    "Feedback",
    "IntSlider",
    "LogSlider",
    "Slider",
    "Steps",
    "draggable",
    "exercise",
    "explore",
    "show_source",
    "style",
    "table",
]
