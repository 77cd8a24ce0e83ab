//! Completes the OpenAPI description that the routes give, with what holds for all of them.

use axum::body::Bytes;
use serde_json::{Value, json};
use utoipa::openapi::OpenApi;

const FAILURES_OF_ALL: [(&str, &str); 5] = [
    ("400", "The request is malformed"),
    ("403", "The host name is not allowed, or a page of another origin has sent the request"),
    ("405", "The path does not take this method"),
    ("503", "A limit is reached, or the scheduler does not answer. The request can be sent again"),
    ("507", "The state file cannot be written. The request can be sent again"),
];
const FAILURES_WITH_TOKEN: [(&str, &str); 1] = [("401", "The token is missing or wrong, or the node has none")];
const FAILURES_WITH_BODY: [(&str, &str); 2] =
    [("408", "The body has come too slowly"), ("413", "The body is too large")];

/// The whole description, as JSON.
pub fn describe(routes: &OpenApi) -> Bytes {
    let mut document = json!(routes);
    document["info"] = json!({
        "title": "agv_scheduler",
        "version": env!("CARGO_PKG_VERSION"),
        "description": "Tasks, AGVs, devices and the site of a running scheduler. Every method but GET needs the token.",
        "license": {"name": env!("CARGO_PKG_LICENSE"), "identifier": env!("CARGO_PKG_LICENSE")},
    });
    document["components"]["securitySchemes"]["token"] =
        json!({"type": "http", "scheme": "bearer", "description": "What the node's `api_token_file` holds."});
    let paths = document["paths"].as_object_mut().into_iter().flat_map(|paths| paths.values_mut());
    for (method, operation) in paths.filter_map(Value::as_object_mut).flatten() {
        add_failures(operation, &FAILURES_OF_ALL);
        if method != "get" {
            operation["security"] = json!([{"token": []}]);
            add_failures(operation, &FAILURES_WITH_TOKEN);
        }
        if operation.get("requestBody").is_some() {
            add_failures(operation, &FAILURES_WITH_BODY);
        }
    }
    document.to_string().into()
}

fn add_failures(operation: &mut Value, failures: &[(&str, &str)]) {
    let content = json!({"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}});
    for &(status, description) in failures {
        let response = &mut operation["responses"][status];
        if response.is_null() {
            *response = json!({"description": description, "content": content});
        }
    }
}
