//! The parts of an SVG chart: a titled frame with labelled axes, a grid, lines, dots and text.
//! Callers place things by shares of the plot's width and height, from its lower left corner.

const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 420.0;
const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 20.0;
const TOP: f64 = 60.0;
const BOTTOM: f64 = HEIGHT - 50.0;

/// They stay distinct to the colour-blind.
pub const BLUE: &str = "#0072b2";
pub const ORANGE: &str = "#d55e00";
pub const GREEN: &str = "#009e73";

const MIDDLE: &str = r#"text-anchor="middle""#;

pub struct Chart(Vec<String>);

fn place([x, y]: [f64; 2]) -> [f64; 2] {
    [LEFT + (RIGHT - LEFT) * x, BOTTOM - (BOTTOM - TOP) * y]
}

fn outline(colour: &str) -> String {
    format!(r#"fill="none" stroke="{colour}" stroke-width="1.5""#)
}

impl Chart {
    pub fn new(title: &str, subtitle: &str, [across, up]: [&str; 2]) -> Self {
        let mut chart = Self(vec![
            format!(
                r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13">"#
            ),
            r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
        ]);
        chart.text([LEFT, 22.0], r#"font-size="15""#, title);
        chart.text([LEFT, 44.0], r##"fill="#555""##, subtitle);
        chart.text([(LEFT + RIGHT) / 2.0, HEIGHT - 12.0], MIDDLE, across);
        let turned = format!(r#"{MIDDLE} transform="rotate(-90)""#);
        chart.text([-(TOP + BOTTOM) / 2.0, 15.0], &turned, up);
        chart
    }

    /// An upright grid line, named below the plot.
    pub fn column(&mut self, x: f64, name: &str) {
        let [x, _] = place([x, 0.0]);
        self.grid_line([x, TOP, x, BOTTOM]);
        self.text([x, BOTTOM + 18.0], MIDDLE, name);
    }

    /// A level grid line, named left of the plot.
    pub fn row(&mut self, y: f64, name: &str) {
        let [_, y] = place([0.0, y]);
        self.grid_line([LEFT, y, RIGHT, y]);
        self.text([LEFT - 8.0, y + 4.0], r#"text-anchor="end""#, name);
    }

    pub fn line(&mut self, points: impl Iterator<Item = [f64; 2]>, colour: &str) {
        let points = points.map(place).map(|[x, y]| format!("{x:.1},{y:.1}"));
        let points = Vec::from_iter(points).join(" ");
        let outline = outline(colour);
        self.0
            .push(format!(r#"<polyline points="{points}" {outline}/>"#));
    }

    pub fn dot(&mut self, at: [f64; 2], colour: &str) {
        self.circle(at, &format!(r#"r="3" fill="{colour}""#));
    }

    pub fn ring(&mut self, at: [f64; 2], colour: &str) {
        self.circle(at, &format!(r#"r="7" {}"#, outline(colour)));
    }

    pub fn square(&mut self, at: [f64; 2], colour: &str) {
        let ([x, y], outline) = (place(at).map(|middle| middle - 7.0), outline(colour));
        self.0.push(format!(
            r#"<rect x="{x:.1}" y="{y:.1}" width="14" height="14" {outline}/>"#
        ));
    }

    /// Words that start some pixels right of and below a point.
    pub fn label(&mut self, at: [f64; 2], [right, down]: [f64; 2], colour: &str, words: &str) {
        let [x, y] = place(at);
        self.text([x + right, y + down], &format!(r#"fill="{colour}""#), words);
    }

    pub fn finish(self) -> String {
        self.0.join("\n") + "\n</svg>\n"
    }

    fn circle(&mut self, at: [f64; 2], attributes: &str) {
        let [x, y] = place(at);
        self.0
            .push(format!(r#"<circle cx="{x:.1}" cy="{y:.1}" {attributes}/>"#));
    }

    fn grid_line(&mut self, [x1, y1, x2, y2]: [f64; 4]) {
        self.0.push(format!(
            r##"<line x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}" stroke="#ddd"/>"##
        ));
    }

    fn text(&mut self, [x, y]: [f64; 2], attributes: &str, words: &str) {
        let words = words.replace('&', "&amp;").replace('<', "&lt;");
        self.0.push(format!(
            r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{words}</text>"#
        ));
    }
}
