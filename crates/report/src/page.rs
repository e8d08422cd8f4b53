//! The page around the figures. It needs no other file, and may load none.

use crate::escape::escaped;

const STYLE: &str = include_str!("../assets/page.css");
const SCRIPT: &str = include_str!("../assets/page.js");

/// The width of a figure that shares its row, and of one that does not.
pub(crate) const HALF: f64 = 540.0;
pub(crate) const FULL: f64 = 1110.0;
/// The width of every figure on a phone: 390 pixels, less the page's margins.
pub(crate) const PHONE: f64 = 366.0;

/// What a chart is drawn for. A page has each chart twice, as a shrunken one could not be read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Screen {
    Wide,
    Phone,
}

impl Screen {
    /// The width of a figure that is `wide` on a wide screen.
    pub(crate) fn width(self, wide: f64) -> f64 {
        if self == Screen::Wide { wide } else { PHONE }
    }
}

/// A page of results.
pub struct Page {
    /// The whole document.
    pub html: String,
    /// The page's charts, and a still picture of each timeline.
    pub figures: Vec<Figure>,
}

/// A picture that can stand alone.
pub struct Figure {
    /// The figure's file name without `.svg`: letters, digits, `_` and `-`.
    pub name: String,
    /// The SVG document.
    pub svg: String,
}

impl Figure {
    /// The figure with its heading, its caption and its button. Phones show `for_phones` instead.
    pub(crate) fn html(&self, for_phones: &str, title: &str, caption: &str, wide: bool) -> String {
        let Figure { name, svg } = self;
        let title = escaped(title);
        let caption = escaped(caption);
        let class = if wide { "wide" } else { "half" };
        format!(
            "<figure id=\"{name}\" class=\"{class}\"><header><h2>{title}</h2>\
             <button class=\"save\">Save as SVG</button></header>\n{svg}\n\
             <div class=\"for-phones\">{for_phones}</div>\n<figcaption>{caption}</figcaption></figure>\n"
        )
    }
}

/// A paragraph of text that stands out.
pub(crate) fn note(text: &str) -> String {
    format!("<p class=\"note\">{}</p>\n", escaped(text))
}

/// A table of text.
pub(crate) fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let cell = |tag: &str, text: &str| format!("<{tag}>{}</{tag}>", escaped(text));
    let head: String = header.iter().map(|text| cell("th", text)).collect();
    let mut html = format!("<div class=\"table\"><table><tr>{head}</tr>\n");
    for row in rows {
        html +=
            &format!("<tr>{}</tr>\n", String::from_iter(row.iter().map(|text| cell("td", text))));
    }
    html + "</table></div>\n"
}

/// The document. `title` and `subtitle` are text, and `body` is HTML.
pub(crate) fn document(title: &str, subtitle: &str, body: &str) -> String {
    let title = escaped(title);
    let subtitle = escaped(subtitle);
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<p class="subtitle">{subtitle}</p>
{body}<script>
{SCRIPT}</script>
</body>
</html>"#
    )
}
