//! Between the ROS messages of traffic control and its own.

use r2r::agv_scheduler::msg;

use crate::model::{AgvId, Point, Position, empty_as_none};
use crate::site::Site;
use crate::traffic::{WayGrant, WayRequest, Waypoint};

/// The message does not name its AGV.
pub fn read_grant(agv_id: AgvId, grant: msg::WayGrant, site: &Site) -> WayGrant {
    let waypoint = |(index, (&x, &y)): (usize, (&f64, &f64))| {
        let level = grant.level.get(index).and_then(|name| site.level_named(name)).unwrap_or_default();
        Waypoint {
            position: Position { point: Point { x, y }, level },
            least_seconds: 0.0,
            max_speed: grant.max_speed.get(index).filter(|&&limit| limit > 0.0).map(|&limit| limit.into()),
            is_reverse: grant.reverse.get(index).is_some_and(|&is_reverse| is_reverse),
        }
    };
    WayGrant {
        agv_id,
        way_id: grant.way_id,
        first: grant.first,
        waypoints: grant.x.iter().zip(&grant.y).enumerate().map(waypoint).collect(),
        ends_at: empty_as_none::read(grant.ends_at),
    }
}

pub fn grant(grant: &WayGrant, site: &Site) -> msg::WayGrant {
    let waypoints = || grant.waypoints.iter();
    let [has_limit, has_reverse] = [waypoints().any(|at| at.max_speed.is_some()), waypoints().any(|at| at.is_reverse)];
    msg::WayGrant {
        way_id: grant.way_id,
        first: grant.first,
        x: waypoints().map(|at| at.position.point.x).collect(),
        y: waypoints().map(|at| at.position.point.y).collect(),
        ends_at: grant.ends_at.clone().unwrap_or_default(),
        level: waypoints().filter_map(|at| site.level_label(at.position.level)).collect(),
        max_speed: waypoints().filter(|_| has_limit).map(|at| at.max_speed.unwrap_or_default() as f32).collect(),
        reverse: waypoints().filter(|_| has_reverse).map(|at| at.is_reverse).collect(),
    }
}

pub fn read_request(request: msg::WayRequest) -> WayRequest {
    WayRequest {
        agv_id: request.agv_id.into(),
        point: Point { x: request.x, y: request.y },
        level: empty_as_none::read(request.level),
        goal: empty_as_none::read(request.goal),
        way_id: request.way_id,
        reached: request.reached,
    }
}

pub fn request(WayRequest { agv_id, point, level, goal, way_id, reached }: WayRequest) -> msg::WayRequest {
    let (goal, level) = (goal.unwrap_or_default(), level.unwrap_or_default());
    msg::WayRequest { agv_id: agv_id.to_string(), x: point.x, y: point.y, goal, way_id, reached, level }
}
