//! The keys of a task, which are also the columns of a task list.

pub const TASK_KEYS: [&str; 11] =
    ["id", "pickup", "dropoff", "earliest", "latest", "group", "shelf", "after", "priority", "needs", "agv"];
