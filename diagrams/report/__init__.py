"""The page that every command's report is built on: one offline HTML file, result first.

    page = Report("Fit of cell A", "It follows the measured voltage to 4.1 mV.")
    page.key_figures([("Voltage RMSE", 4.1, "mV"), ("Capacity", 2.9, "Ah")])
    page.heading("Measured against fitted")
    page.time_plot(
        Panel("Voltage (V)", [Line("measured", t, v, style="measured"), Line("model", t, fit)]),
        Panel("Error (mV)", [Line("model", t, error, band=(-3 * std, 3 * std))]),
    )
    page.table(["log", "RMSE (mV)"], [["a.csv", 4.1]])
    page.rerun("cellwire fit a.csv --out a.yaml")
    page.save(folder / "report.html", inputs=[Path("a.csv")])

Every string is shown as text, never as markup, and long traces are downsampled, so pass both as
they are. Put the unit in each axis label and column heading.
"""

from cellwire.diagrams.drawing.text import number
from cellwire.diagrams.report.charts import Line, Panel, labelled, shown_unit
from cellwire.diagrams.report.page import Report

__all__ = ["Line", "Panel", "Report", "labelled", "number", "shown_unit"]
