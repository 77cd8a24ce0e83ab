//! The site as an SVG picture, in metres.

use std::fmt::Write;

use itertools::Itertools;

use super::shapes::{Equipment, EquipmentKind};
use crate::model::{Point, Position};
use crate::site::{FloorShape, Raster, Warehouse};

/// With more locations than this, their names show only on hovering.
const MOST_LABELS: usize = 120;
/// So many levels stand in one row. More make a square.
const LEVELS_IN_A_ROW: usize = 3;

/// A floor as SVG path data. SVG's y runs down, so it is the map frame's with the other sign.
#[derive(Default)]
pub struct Outline {
    pub walls: String,
    pub keep_out: String,
    /// For each level. A lane between two is on both.
    pub lanes: Vec<String>,
    /// Left, top, width and height. All levels have the same, so that a lift keeps its place.
    pub view: [f64; 4],
}

impl Outline {
    pub fn of(warehouse: &Warehouse) -> Option<Self> {
        let floor = warehouse.site.floor.as_ref()?;
        let mut outline = Self { lanes: vec![String::new(); floor.levels().len()], ..Self::default() };
        let mut corners = Vec::new();
        match floor.shape() {
            FloorShape::Cells { walls, keep_out } => {
                corners.extend(walls.corners());
                outline.walls = blocked_cells(walls);
                if !std::ptr::eq(walls, keep_out) {
                    outline.keep_out = blocked_cells(keep_out);
                }
            }
            FloorShape::Lanes(lanes) => {
                for lane in lanes {
                    for level in [lane.from.level, lane.to.level].into_iter().dedup() {
                        add_line(&mut outline.lanes[level as usize], &lane.line());
                    }
                    corners.extend(lane.line());
                }
            }
        }
        corners.extend(warehouse.site.locations.all().filter_map(|location| warehouse.site.point(location)));
        let shapes = Equipment::all(warehouse).into_iter().flat_map(|equipment| equipment.shapes);
        corners.extend(shapes.flatten().map(|corner| corner.point));
        outline.view = view_of(&corners);
        Some(outline)
    }
}

fn view_of(points: &[Point]) -> [f64; 4] {
    let range = |of: fn(&Point) -> f64| {
        let values = || points.iter().map(of);
        (values().reduce(f64::min).unwrap_or(0.0), values().reduce(f64::max).unwrap_or(0.0))
    };
    let ((left, right), (top, bottom)) = (range(|point| point.x), range(|point| -point.y));
    let margin = 0.04 * (right - left).max(bottom - top).max(1.0);
    [left - margin, top - margin, right - left + 2.0 * margin, bottom - top + 2.0 * margin]
}

fn add_line(path: &mut String, points: &[Point]) {
    for (index, point) in points.iter().enumerate() {
        let _ = write!(path, "{}{:.3} {:.3}", if index == 0 { 'M' } else { 'L' }, point.x, -point.y);
    }
}

/// One rectangle for each run of blocked cells in a row.
fn blocked_cells(raster: &Raster) -> String {
    let mut path = String::new();
    for (row, cells) in raster.blocked.chunks(raster.width).enumerate() {
        let mut left = 0;
        for run in cells.chunk_by(|a, b| a == b) {
            let right = left + run.len();
            if run[0] {
                let corners = [(left, row), (right, row), (right, row + 1), (left, row + 1)];
                add_line(&mut path, &corners.map(|(x, y)| raster.to_map_frame(x as f64, y as f64)));
            }
            left = right;
        }
    }
    path
}

/// The levels stand side by side. `None` for a site that is only a matrix.
pub fn draw_site(warehouse: &Warehouse) -> Option<String> {
    let Outline { walls, keep_out, lanes, view: [left, top, width, height] } = Outline::of(warehouse)?;
    let (site, equipment) = (&warehouse.site, Equipment::all(warehouse));
    let unit = width.max(height) / 200.0;
    let columns = lanes.len().min(LEVELS_IN_A_ROW).max((lanes.len() as f64).sqrt().ceil() as usize);
    // The border leaves room for the level's name, and for those of the locations at its edge.
    let border = if site.has_levels() { 12.0 * unit } else { 0.0 };
    let [left, top, width, height] = [left - border, top - border, width + 2.0 * border, height + 2.0 * border];
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='{left} {top} {} {}' style='background:#fff' \
         font-family='sans-serif'>\n<path d='{keep_out}' fill='#dde2e8'/>\n<path d='{walls}' fill='#4a5563'/>\n",
        width * columns as f64,
        height * lanes.len().div_ceil(columns) as f64,
    );
    for (index, lanes) in lanes.iter().enumerate() {
        let (level, across, down) = (index as u32, (index % columns) as f64, (index / columns) as f64);
        let _ = writeln!(
            svg,
            "<g transform='translate({} {})' stroke-width='{}'>",
            across * width,
            down * height,
            unit / 2.0
        );
        if let Some(name) = site.level_label(level) {
            let _ = writeln!(
                svg,
                "<rect x='{left}' y='{top}' width='{width}' height='{height}' fill='none' stroke='#dde2e8'/>\
                 <text transform='translate({left} {top}) scale({})' x='16' y='40' font-size='32'>{}</text>",
                unit / 4.0,
                escape(&name)
            );
        }
        let _ = writeln!(svg, "<path d='{lanes}' fill='none' stroke='#9aa5b1'/>");
        draw_equipment(&mut svg, &equipment, level, unit);
        draw_locations(&mut svg, warehouse, level, unit);
        svg += "</g>\n";
    }
    Some(svg + "</svg>\n")
}

fn draw_equipment(svg: &mut String, all: &[Equipment], level: u32, unit: f64) {
    for equipment in all {
        let mut path = String::new();
        for shape in equipment.shapes.iter().filter(|shape| shape.iter().any(|corner| corner.level == level)) {
            add_line(&mut path, &shape.iter().map(|corner| corner.point).collect_vec());
        }
        if path.is_empty() {
            continue;
        }
        let (colour, width, opacity) = match equipment.kind {
            EquipmentKind::Door => ("#b54708", 1.0, 1.0),
            EquipmentKind::Lift => ("#0e7090", 0.7, 1.0),
            EquipmentKind::Block => ("#c11574", 2.5, 0.25),
            EquipmentKind::Station => ("#3b7c0f", 0.7, 1.0),
        };
        let (kind, name) = (equipment.kind, escape(equipment.name));
        let _ = write!(
            svg,
            "<path d='{path}' fill='none' stroke='{colour}' stroke-width='{}' stroke-opacity='{opacity}' \
             stroke-linecap='round'><title>{kind} {name}</title></path>",
            width * unit
        );
        // A station has the name of its location.
        let has_label = kind != EquipmentKind::Station && all.len() <= MOST_LABELS;
        if let Some(at) = equipment.labels().find(|at| has_label && at.level == level) {
            let _ = write!(svg, "{}<text y='32' font-size='13'>{name}</text></g>", group_at(at, colour, unit));
        }
        *svg += "\n";
    }
}

fn draw_locations(svg: &mut String, warehouse: &Warehouse, level: u32, unit: f64) {
    let site = &warehouse.site;
    let placed = site.locations.all().filter_map(|location| Some((location, site.position(location)?)));
    let on_level = placed.filter(|(_, at)| at.level == level).collect_vec();
    for &(location, at) in &on_level {
        let name = escape(site.name(location));
        let colour = match () {
            () if site.zones.is_dead_end(location) || site.zones.is_cut_off(location) => "#d92d20",
            () if warehouse.chargers.contains(&location) => "#12a150",
            () if warehouse.parking.contains(&location) => "#7a5af8",
            () => "#1570ef",
        };
        let _ = write!(svg, "{}<circle r='4'><title>{name}</title></circle>", group_at(at, colour, unit));
        if on_level.len() <= MOST_LABELS {
            let _ = write!(svg, "<text y='-7' font-size='13'>{name}</text>");
        }
        *svg += "</g>\n";
    }
}

/// Opens a group whose sizes are the same on any site.
fn group_at(Position { point, .. }: Position, colour: &str, unit: f64) -> String {
    format!(
        "<g transform='translate({} {}) scale({})' fill='{colour}' text-anchor='middle'>",
        point.x,
        -point.y,
        unit / 4.0
    )
}

fn escape(text: &str) -> String {
    let printable =
        text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), "\u{fffd}");
    printable.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
