//! One reader for each map format, and the choice between them.

mod lif;
mod lif_actions;
mod lif_edges;
mod moving_ai;
mod nav2_map;
mod nav2_route;
mod notes;
mod nurbs;
mod open_tcs;
mod options;
mod rmf;
mod storeys;
#[cfg(test)]
mod tests;
mod turns;
mod values;

use std::path::Path;

use self::notes::Notes;
pub use self::options::MapOptions;
use super::floor::Floor;
use super::occupancy::Occupancy;
use crate::document::{Field, Tree, decode_unicode, read_bytes};
use crate::roadmap::{Hazard, RoadmapBuilder};

/// Reads a map of any supported format. The format is recognised from the content, not from the file's name.
pub fn read_map(path: &Path, options: &MapOptions, warnings: &mut Vec<String>) -> Result<(Floor, Vec<Hazard>), String> {
    let mut notes = Notes::new(&options.waived);
    let floor = read_any(path, options, &mut notes);
    let with_file = |message: String| format!("{}: {message}", path.display());
    let (own_warnings, hazards) = notes.finish();
    warnings.extend(own_warnings.into_iter().map(with_file));
    Ok((floor.map_err(with_file)?, hazards))
}

fn read_any(path: &Path, options: &MapOptions, notes: &mut Notes) -> Result<Floor, String> {
    let bytes = read_bytes(path)?;
    if image::guess_format(&bytes).is_ok() {
        return Err("is an image: name the YAML file that describes it".into());
    }
    let text = decode_unicode(&bytes)?;
    if moving_ai::is_grid(&text) {
        let mut cells = moving_ai::read(&text, options.cell_size)?;
        nav2_map::block_masks(&mut cells, &options.keepout, notes.warnings())?;
        return Ok(Floor::Grid(cells));
    }
    if text.trim_start().starts_with('<') {
        return finish_graph(open_tcs::read(&text, options, notes)?, options, notes);
    }
    let tree = Tree::parse(&text)?;
    let root = Field::root(&tree);
    if root.get("image").is_given() {
        let mut walls = nav2_map::read_walls(&root, path, notes.warnings())?;
        nav2_map::block_masks(&mut walls, &options.keepout, notes.warnings())?;
        return Ok(Floor::Occupancy(Occupancy::new(walls, options.robot_radius).into()));
    }
    finish_graph(read_graph(&root, options, notes)?, options, notes)
}

fn finish_graph(mut lanes: RoadmapBuilder, options: &MapOptions, notes: &mut Notes) -> Result<Floor, String> {
    if !options.keepout.is_empty() {
        return Err("is a graph, and a keep-out mask needs a grid or an occupancy map".into());
    }
    let ambiguous = lanes.names.drop_ambiguous_named_nodes().into_iter();
    notes.warnings().extend(ambiguous.map(|name| format!("several nodes are called {name:?}, so that is no location")));
    Ok(turns::keep_on(lanes.build(), notes).into())
}

fn read_graph(root: &Field, options: &MapOptions, notes: &mut Notes) -> Result<RoadmapBuilder, String> {
    if root.get("features").is_given() {
        nav2_route::read(root, options.speed, notes)
    } else if root.get("levels").is_given() {
        rmf::read(root, options.lift(), notes)
    } else if root.get("layouts").is_given() || root.get("origins").is_given() {
        lif::read(root, &options.vehicle_types, notes)
    } else {
        Err("is no MovingAI grid, Nav2 map, Nav2 route graph, Open-RMF navigation graph, LIF layout or openTCS model"
            .into())
    }
}
