"""The outputs and the chart of a model that lists none of its own."""

from collections.abc import Sequence

from sheetsim.model.expression import call
from sheetsim.model.measures import Measure
from sheetsim.model.model import Axis, Chart, Kind, Quantity
from sheetsim.text import fold

_OUTPUTS = (
    ("peak_{}", "PEAK", "Peak of {}"),
    ("peak_{}_day", "PEAKDAY", "Day of the peak of {}"),
    ("final_{}", "FINAL", "{} at the end"),
)


def default_outputs(compartments: Sequence[Quantity]) -> dict[str, Quantity]:
    outputs: dict[str, Quantity] = {}
    for compartment in compartments:
        for key, function, label in _OUTPUTS:
            name = key.format(compartment.name)
            while fold(name) in outputs:  # S and s would get the same workbook name.
                name += "_2"
            outputs[fold(name)] = Quantity(
                Kind.OUTPUT,
                name,
                call(function, compartment.name),
                label.format(compartment.label),
                "day" if function == "PEAKDAY" else compartment.unit,
                place=compartment.place,
                measure=Measure.PLAIN if function == "PEAKDAY" else compartment.measure,
                heading=compartment.label,
            )
    return {output.name: output for output in outputs.values()}


def default_chart(compartments: Sequence[Quantity]) -> Chart:
    names = tuple(compartment.name for compartment in compartments)
    return Chart("Compartments", (Axis("people", names, Measure.HEAD_COUNT),))
