# The scheduler's parameters, at their defaults. The key /** makes them hold in any namespace.
# Times are seconds on the ROS clock, unless they say otherwise.
/**:
  ros__parameters:
    # Read when the node starts:

    # The site and the fleet. Its tasks are ignored, as tasks come by topic.
    scenario: ""
    # The SQLite file that the node resumes from. Empty: one for this domain, namespace and kind
    # of clock, under ~/.ros/agv_scheduler. The word memory keeps nothing.
    state_file: ""
    use_sim_time: false
    # The live page and the HTTP API. If the port is taken, the next nine are tried. 0: neither.
    web_port: 8470
    # 0.0.0.0 shows them to the whole network.
    web_address: 127.0.0.1
    # The host names by which they may be reached, with commas between. Addresses and localhost always work.
    web_hosts: ""
    # A file that holds the token. Empty: nothing can be changed over HTTP.
    api_token_file: ""
    # The namespace of Open-RMF's doors, lifts and fire alarm, such as /. Empty: the node's own.
    rmf_namespace: ""

    # These can also change while it runs:

    # An AGV that is silent for this long loses its queue to the others.
    agv_timeout: 5.0
    # An overdue AGV that makes no progress for this long is flagged. After a quarter of this time, it loses its
    # queue to the others.
    stall_timeout: 120.0
    # After least delay: "slack" ends groups as early as it can, "travel" drives the least empty.
    objective: slack
    # "fast", or "paper" for the published method.
    method: fast
    # The plan aims to be done this long before each deadline, as robots are never quite on time.
    deadline_margin: 10.0
    # What a new plan must gain for each AGV whose next task it changes, unless it saves delay.
    switch_gain: 5.0
    # A task with no deadline that has waited this long goes before others of its priority.
    patience: 1800.0
    # An ended task is remembered for this long. Until then, a repeat of its request is harmless.
    keep_finished: 86400.0
    # Real seconds that one round of the search may take.
    search_time: 1.0
    # 0: all cores but one.
    search_threads: 0
    # When many task statuses go out at once, this many go in a real second. A subscriber that
    # falls far behind gets the rest very slowly, so raise it only if all of them keep up.
    status_rate: 2000.0
