//! MovingAI text grids: a header with `height` and `width`, the line `map`, then the rows.

use crate::model::{Point, limits};
use crate::site::Raster;

/// `E` and `S` mark stations and shelves in the warehouse maps of the League of Robot Runners.
const FLOOR: [char; 4] = ['.', 'G', 'S', 'E'];
const WALLS: [char; 5] = ['@', '#', 'O', 'T', 'W'];

pub fn is_grid(text: &str) -> bool {
    text.lines().filter(|line| !line.trim().is_empty()).take(8).any(is_map_line)
}

fn is_map_line(line: &str) -> bool {
    line.trim().eq_ignore_ascii_case("map")
}

pub fn read(text: &str, cell_size: f64) -> Result<Raster, String> {
    let header: Vec<&str> = text.lines().take_while(|line| !is_map_line(line)).collect();
    let (width, height) = (dimension(&header, "width")?, dimension(&header, "height")?);
    if (width as u64).saturating_mul(height as u64) > limits::MAP_CELLS {
        return Err(format!("{width} x {height} cells are more than the limit of {}", limits::MAP_CELLS));
    }
    let mut blocked = Vec::new();
    for (line, number) in text.lines().zip(1..).skip(header.len() + 1) {
        let row = line.trim_end();
        if row.is_empty() {
            continue;
        }
        if blocked.len() == width * height {
            return Err(format!("line {number}: more rows than the height of {height}"));
        }
        if let Some((cell, column)) =
            row.chars().zip(1..).find(|(cell, _)| !FLOOR.contains(cell) && !WALLS.contains(cell))
        {
            return Err(format!(
                "line {number}, column {column}: {cell:?} is no cell. Write . for floor, or @ for a wall"
            ));
        }
        let cells = row.len();
        if cells != width {
            return Err(format!("line {number}: the row has {cells} cells, and the width is {width}"));
        }
        blocked.extend(row.chars().map(|cell| WALLS.contains(&cell)));
    }
    if blocked.len() < width * height {
        return Err(format!("has {} rows, and the height is {height}", blocked.len() / width));
    }
    Ok(Raster { width, height, blocked, resolution: cell_size, origin: Point::default(), yaw: 0.0 })
}

fn dimension(header: &[&str], key: &str) -> Result<usize, String> {
    let value = header.iter().find_map(|line| {
        let (name, value) = line.trim().split_once(char::is_whitespace)?;
        name.eq_ignore_ascii_case(key).then(|| value.trim().parse().ok())?
    });
    value.filter(|&cells| cells > 0).ok_or_else(|| format!("the header has no line \"{key} N\" with N above 0"))
}
