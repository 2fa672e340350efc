import pytest

import hbvlab as hb
from hbvlab.drawing.labels import as_html, literal, symbol
from hbvlab.equations.latex import latex_name


@pytest.mark.parametrize(
    ("name", "latex", "html"),
    [
        ("mu_1", r"\mu_{1}", "μ₁"),
        ("mu1", r"\mu_{1}", "μ₁"),
        ("β_c", r"\beta_{c}", "β<sub>c</sub>"),
        ("I_h_2", "I_{h,2}", "I<sub>h,2</sub>"),
        ("Lambda_prime", r"\Lambda'", "Λ′"),
        ("k_alpha", r"k_{\alpha}", "k<sub>α</sub>"),
    ],
)
def test_a_name_reads_the_same_in_latex_and_in_a_picture(name, latex, html):
    assert (latex_name(name), as_html(symbol(name))) == (latex, html)


def test_a_subscript_is_drawn_but_a_users_text_stays_text():
    ax = hb.Model({"beta_c": "0"}, initial={"beta_c": 1}).solve(1).plot(label="a_b $x^$")
    ax.figure.canvas.draw()
    assert ax.get_legend_handles_labels()[1] == [r"β$_\mathregular{c}$, a_b \$x^\$"]
    assert (as_html("a_b <i>"), literal("a_b")) == ("a_b &lt;i&gt;", "a_b")
