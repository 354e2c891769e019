"""Pages that show a plan, each one HTML file that needs no network."""

from .plan_page import write_report

__all__ = ["write_report"]
