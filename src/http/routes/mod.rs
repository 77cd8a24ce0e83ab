//! The routes. A handler's doc comment is also its OpenAPI description, and the first line is the summary.

mod equipment;
mod events;
mod fleet;
mod lists;
mod monitoring;
mod operator;
mod site;
mod task_lists;
mod tasks;
mod viewing;

use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::shared::Api;

pub fn all() -> OpenApiRouter<Api> {
    OpenApiRouter::new()
        .routes(routes!(tasks::send_tasks, lists::list_tasks))
        .routes(routes!(tasks::get_task, tasks::update_task, tasks::cancel_task))
        .routes(routes!(operator::settle_task))
        .routes(routes!(tasks::quote))
        .routes(routes!(task_lists::read_task_list))
        .routes(routes!(events::follow_events))
        .routes(routes!(lists::list_groups))
        .routes(routes!(fleet::list_agvs))
        .routes(routes!(fleet::get_agv))
        .routes(routes!(fleet::set_in_service))
        .routes(routes!(fleet::get_dispatch, fleet::set_dispatch))
        .routes(routes!(fleet::get_mode, fleet::set_mode))
        .routes(routes!(equipment::list_devices))
        .routes(routes!(equipment::get_device, equipment::set_device_state))
        .routes(routes!(lists::list_shelves))
        .routes(routes!(site::set_shelf, site::forget_shelf))
        .routes(routes!(site::list_locations))
        .routes(routes!(site::list_closures, site::close))
        .routes(routes!(site::reopen))
        .routes(routes!(site::reload_scenario))
        .routes(routes!(operator::back_up_state))
        .routes(routes!(operator::check_token))
        .routes(routes!(monitoring::check_health))
        .routes(routes!(monitoring::get_metrics))
        .routes(routes!(viewing::get_description))
        .routes(routes!(viewing::get_page))
        .routes(routes!(viewing::get_board))
}
