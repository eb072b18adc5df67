"""bqplot paints a heat map on a canvas, so only a browser shows what the cells' colours are."""

import base64
import io

from PIL import Image, ImageColor

from trafficlab.charts.prepare import SHADES


def test_a_live_heat_map_has_the_colours_of_its_values(lab):
    lab.run(
        "import trafficlab as tl\n"
        "from trafficlab.charts import Axis, Chart, HeatMap\n"
        "mark = HeatMap([0, 1], [0, 1], [[1, float('nan')], [3, 1]], 'level')\n"
        "Chart('Heat', Axis('x'), Axis('y'), [mark])"
    )
    cells = lab.page.locator("image.heatmap[href]")
    cells.wait_for()
    lab.page.wait_for_function("document.querySelector('image.heatmap').getBBox().width > 100")
    image = Image.open(io.BytesIO(base64.b64decode(cells.get_attribute("href").split(",")[1])))
    places = [(x * image.width // 4, y * image.height // 4) for y in (3, 1) for x in (1, 3)]
    wanted = [ImageColor.getrgb(SHADES[shade]) for shade in (1, 0, -1, 1)]
    assert [image.getpixel(place)[:3] for place in places] == wanted
