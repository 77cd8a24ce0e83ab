//! Locations, closures, shelves' places, and the scenario.

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::operator::{Done, Outcome, operate};
use crate::http::bodies::{Name, Text};
use crate::http::extract::{Body, Client, Id};
use crate::http::failure::{ErrorBody, Failure};
use crate::http::shared::Api;
use crate::model::{Point, empty_as_none};
use crate::roadmap::Area;
use crate::runtime::OperatorCommand;
use crate::site::{Closure, Part};

/// x and y in the map frame.
#[derive(Deserialize, Serialize, ToSchema)]
#[schema(min_items = 2, max_items = 2)]
pub struct Coordinates([f64; 2]);

impl Coordinates {
    fn of(point: Point) -> Self {
        Self([point.x, point.y])
    }
}

#[derive(Serialize, ToSchema)]
pub struct Location {
    name: String,
    /// Null on a site with no map.
    #[schema(required)]
    point: Option<Coordinates>,
    /// Only on a site with several levels.
    #[serde(skip_serializing_if = "Option::is_none")]
    level: Option<String>,
    charger: bool,
    parking: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Locations {
    locations: Vec<Location>,
}

/// List the locations
#[utoipa::path(get, path = "/api/v1/locations", tag = "site",
    responses((status = 200, description = "All of them", body = Locations)))]
pub async fn list_locations(State(api): State<Api>) -> Result<Json<Locations>, Failure> {
    let warehouse = api.link.look(|view| view.warehouse().clone()).await?;
    let location = |at| Location {
        name: warehouse.site.name(at).into(),
        point: warehouse.site.point(at).map(Coordinates::of),
        level: warehouse.site.level_label(warehouse.site.level(at)),
        charger: warehouse.chargers.contains(&at),
        parking: warehouse.parking.contains(&at),
    };
    Ok(Json(Locations { locations: warehouse.site.locations.all().map(location).collect() }))
}

/// A closed part of the site. It has one of `location`, `lane`, `area` and `device`.
#[derive(Default, Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Closure, examples(json!({"name": "repair", "location": "dock1"})))]
pub struct ClosureBody {
    /// Reopens it later. By default it is named after its part.
    name: Option<Name>,
    /// No AGV is sent there, but AGVs may drive through.
    location: Option<Name>,
    /// Its two ends, as locations or nodes. It closes in both directions.
    #[schema(value_type = Option<Vec<Name>>, min_items = 2, max_items = 2)]
    lane: Option<[Name; 2]>,
    /// Its corners. Two make a rectangle.
    area: Option<Vec<Coordinates>>,
    /// The level of the area. With none, it is closed on all.
    #[serde(skip_serializing_if = "Option::is_none")]
    level: Option<Name>,
    /// A door or a lift that no AGV is to use.
    #[serde(skip_serializing_if = "Option::is_none")]
    device: Option<Name>,
}

impl ClosureBody {
    fn of(closure: &Closure) -> Self {
        let named = Self { name: Some(Name::of(&closure.name)), ..Self::default() };
        match &closure.part {
            Part::Location(location) => Self { location: Some(Name::of(location)), ..named },
            Part::Lane([one, other]) => Self { lane: Some([Name::of(one), Name::of(other)]), ..named },
            Part::Area(area) => Self {
                area: Some(area.corners().map(Coordinates::of).collect()),
                level: area.level().map(Name::of),
                ..named
            },
            Part::Device(device) => Self { device: Some(Name::of(device)), ..named },
        }
    }

    fn into_closure(self) -> Result<Closure, String> {
        let level = self.level.map(Name::into_text).and_then(empty_as_none::read);
        if level.is_some() && self.area.is_none() {
            return Err("only an area has a level".into());
        }
        let part = match (self.location, self.lane, self.area, self.device) {
            (Some(location), None, None, None) => Part::Location(location.into_text()),
            (None, Some(ends), None, None) => Part::Lane(ends.map(Name::into_text)),
            (None, None, None, Some(device)) => Part::Device(device.into_text()),
            (None, None, Some(corners), None) => Part::Area(
                Area::new(&corners.into_iter().map(|Coordinates([x, y])| Point { x, y }).collect::<Vec<_>>())?
                    .on_level(level),
            ),
            _ => return Err("give one of location, lane, area and device".into()),
        };
        Closure::new(self.name.map(Name::into_text).and_then(empty_as_none::read), part)
    }
}

#[derive(Serialize, ToSchema)]
pub struct Closures {
    closures: Vec<ClosureBody>,
}

/// List what is closed
#[utoipa::path(get, path = "/api/v1/closures", tag = "site",
    responses((status = 200, description = "All closures", body = Closures)))]
pub async fn list_closures(State(api): State<Api>) -> Result<Json<Closures>, Failure> {
    api.link.look(|view| Json(Closures { closures: view.closures().iter().map(ClosureBody::of).collect() })).await
}

/// Close a location, a lane, an area or a device
///
/// The answer comes once the travel times have followed. A closure is no safety stop.
#[utoipa::path(post, path = "/api/v1/closures", tag = "site", request_body = ClosureBody, responses(
    (status = 200, description = "It is closed", body = Done),
    (status = 409, description = "The site has no such part", body = ErrorBody),
    (status = 422, description = "It is not one location, lane, area or device", body = ErrorBody)))]
pub async fn close(State(api): State<Api>, client: Client, Body(body): Body<ClosureBody>) -> Outcome {
    operate(&api, &client, OperatorCommand::Close(body.into_closure().map_err(Failure::Invalid)?)).await
}

/// Reopen what is closed
#[utoipa::path(delete, path = "/api/v1/closures/{name}", tag = "site", params(("name" = Text, Path)), responses(
    (status = 200, description = "It is open", body = Done),
    (status = 404, description = "No closure has this name", body = ErrorBody),
    (status = 409, description = "The travel times could not be computed anew", body = ErrorBody)))]
pub async fn reopen(State(api): State<Api>, client: Client, Id(name): Id) -> Outcome {
    operate(&api, &client, OperatorCommand::Reopen { name, like: None }).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ShelfPlace {
    location: Name,
}

/// Say where a shelf stands
///
/// Use this when a person has moved it. Its waiting tasks follow.
#[utoipa::path(put, path = "/api/v1/shelves/{id}", tag = "site", params(("id" = Text, Path)), request_body = ShelfPlace,
    responses(
    (status = 200, description = "It is set", body = Done),
    (status = 409, description = "The location is unknown, or the shelf is under way", body = ErrorBody)))]
pub async fn set_shelf(State(api): State<Api>, client: Client, Id(id): Id, Body(body): Body<ShelfPlace>) -> Outcome {
    let location = Some(body.location.into_text());
    operate(&api, &client, OperatorCommand::SetShelf { shelf: id.into(), location }).await
}

/// Forget a shelf
#[utoipa::path(delete, path = "/api/v1/shelves/{id}", tag = "site", params(("id" = Text, Path)), responses(
    (status = 200, description = "It is forgotten", body = Done),
    (status = 404, description = "The shelf is unknown", body = ErrorBody),
    (status = 409, description = "A task is to move it", body = ErrorBody)))]
pub async fn forget_shelf(State(api): State<Api>, client: Client, Id(id): Id) -> Outcome {
    operate(&api, &client, OperatorCommand::SetShelf { shelf: id.into(), location: None }).await
}

/// Read the scenario again
#[utoipa::path(post, path = "/api/v1/scenario/reload", tag = "site", responses(
    (status = 200, description = "The new scenario is in force", body = Done),
    (status = 409, description = "It cannot be read, or is of another site. Nothing has changed", body = ErrorBody)))]
pub async fn reload_scenario(State(api): State<Api>, client: Client) -> Outcome {
    operate(&api, &client, OperatorCommand::ReloadScenario).await
}
