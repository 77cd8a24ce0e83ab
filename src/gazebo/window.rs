//! What Harmonic's window shows, with a camera that sees the whole site.

use crate::model::Point;

/// Radians. The camera looks along y, and down this steeply, so that racks hide little of the aisles.
const PITCH: f64 = 1.2;
const FIELD_OF_VIEW_DEGREES: f64 = 50.0;
/// The site fits into any view that is no wider than this, in heights.
const WIDEST_VIEW: f64 = 1.6;
const MARGIN_METRES: f64 = 0.7;

/// Where the camera must be to see each of `corners`.
fn camera(corners: &[Point]) -> [f64; 3] {
    let middle = |of: fn(&Point) -> f64| {
        let values = || corners.iter().map(of);
        values().fold(f64::INFINITY, f64::min).midpoint(values().fold(f64::NEG_INFINITY, f64::max))
    };
    let (x, y) = (middle(|corner| corner.x), middle(|corner| corner.y));
    let (sin, cos) = PITCH.sin_cos();
    let half_width = (FIELD_OF_VIEW_DEGREES / 2.0).to_radians().tan();
    let distance_to_see = |corner: &Point| {
        let (across, beyond) = ((corner.x - x).abs() + MARGIN_METRES, corner.y - y);
        let up = beyond.abs() * sin + MARGIN_METRES;
        across.max(up * WIDEST_VIEW) / half_width - beyond * cos
    };
    let distance = corners.iter().map(distance_to_see).fold(1.0, f64::max);
    [x, y - distance * cos, distance * sin]
}

/// A `<gui>` replaces all of Gazebo's own panels. It ignores a `<camera>`, and takes the pose from `MinimalScene`.
pub fn gui(corners: &[Point]) -> String {
    let [x, y, z] = camera(corners);
    let scene = format!(
        "<plugin filename='MinimalScene' name='3D View'><gz-gui><title>3D View</title>\
         <property type='bool' key='showTitleBar'>false</property><property type='string' key='state'>docked</property>\
         </gz-gui><engine>ogre2</engine><scene>scene</scene><ambient_light>0.7 0.7 0.7</ambient_light>\
         <background_color>0.16 0.18 0.22</background_color><horizontal_fov>{FIELD_OF_VIEW_DEGREES}</horizontal_fov>\
         <camera_pose>{x:.3} {y:.3} {z:.3} 0 {PITCH} 1.5708</camera_pose>\
         <camera_clip><near>0.25</near><far>25000</far></camera_clip></plugin>\n"
    );
    let unseen =
        ["GzSceneManager", "InteractiveViewControl", "CameraTracking", "EntityContextMenuPlugin", "SelectEntities"]
            .map(|name| floating(name, [5, 5], "", ""))
            .concat();
    let buttons =
        "<play_pause>true</play_pause><step>true</step><start_paused>true</start_paused><use_event>true</use_event>";
    let control = floating("WorldControl", [160, 72], &anchors("left"), buttons);
    let times = "<sim_time>true</sim_time><real_time>true</real_time><real_time_factor>true</real_time_factor>";
    let statistics = floating("WorldStats", [290, 110], &anchors("right"), times);
    format!("<gui fullscreen='0'>\n{scene}{unseen}{control}{statistics}</gui>\n")
}

fn floating(name: &str, [width, height]: [u32; 2], anchors: &str, settings: &str) -> String {
    format!(
        "<plugin filename='{name}' name='{name}'><gz-gui><property type='string' key='state'>floating</property>\
         <property type='bool' key='showTitleBar'>false</property><property type='bool' key='resizable'>false</property>\
         <property type='double' key='width'>{width}</property><property type='double' key='height'>{height}</property>\
         <property type='double' key='z'>1</property>{anchors}</gz-gui>{settings}</plugin>\n"
    )
}

/// To a bottom corner of the view.
fn anchors(side: &str) -> String {
    format!(
        "<anchors target='3D View'><line own='{side}' target='{side}'/><line own='bottom' target='bottom'/></anchors>"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_corner_is_in_view_and_the_site_fills_most_of_it() {
        for (width, depth) in [(15.0, 11.0), (200.0, 8.0), (6.0, 90.0)] {
            let corners =
                [(0.0, 0.0), (width, 0.0), (0.0, depth), (width, depth)].map(|(x, y)| Point { x: x - 40.0, y });
            let [x, y, z] = camera(&corners);
            let share_of_view = |corner: Point| {
                let ahead = (corner.y - y) * PITCH.cos() + z * PITCH.sin();
                let up = (corner.y - y) * PITCH.sin() - z * PITCH.cos();
                (corner.x - x).abs().max(up.abs() * WIDEST_VIEW)
                    / ahead
                    / (FIELD_OF_VIEW_DEGREES / 2.0).to_radians().tan()
            };
            let outermost = corners.map(share_of_view).into_iter().fold(0.0, f64::max);
            assert!((0.8..1.0).contains(&outermost), "{outermost} of the view, for {width} by {depth} m");
        }
    }
}
