"""Results: their rows, files and views."""

from .files import check_result_path
from .views import view_of_result

__all__ = ["check_result_path", "view_of_result"]
