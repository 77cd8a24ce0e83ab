"""Parameters, as files, `ros2 param` and rqt_reconfigure set them."""

import yaml
from harness import until
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python


def get(fleet, *names):
    values = fleet.call(GetParameters, "agv_scheduler/get_parameters", names=list(names)).values
    return [parameter_value_to_python(value) for value in values]


def put(fleet, **values):
    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    return fleet.call(SetParameters, "agv_scheduler/set_parameters", parameters=parameters).results


def section(**values):
    return {"ros__parameters": values}


def test_a_parameter_file_is_matched_as_rclcpp_does(fleet, tmp_path):
    own = fleet.namespace
    sections = {
        "/**": section(agv_timeout=1.0, patience=1.0),
        "/**/agv_scheduler": section(agv_timeout=2.0, web_port=1),
        f"{own}/**": section(objective="travel"),
        own[1:]: {"agv_scheduler": section(status_rate=777)},
        "/*/agv_scheduler": section(patience=44.0),
        "/west/**": section(agv_timeout=3.0),
        "/*": section(agv_timeout=4.0),
        "/**/other": section(agv_timeout=5.0),
    }
    (tmp_path / "fleet.yaml").write_text(yaml.safe_dump(sections, sort_keys=False))
    file = ["--params-file", tmp_path / "fleet.yaml"]
    # The port comes from a section that is first seen after the file's, so it wins.
    fleet.start("scheduler_node", state_file="memory", remappings=[*file, "-p", "agv_scheduler:web_port:=0"])
    names = ("agv_timeout", "objective", "status_rate", "patience", "web_port")
    assert get(fleet, *names) == [2.0, "travel", 777, 44.0, 0]


def test_state_in_memory_leaves_no_file_and_a_dump_can_be_loaded(fleet, tmp_path, monkeypatch):
    (folder := tmp_path / "home").mkdir()
    monkeypatch.chdir(folder)
    fleet.start_scheduler(state_file="memory")
    names = fleet.call(ListParameters, "agv_scheduler/list_parameters").result.names
    dump = dict(zip(names, get(fleet, *names), strict=True))
    assert [result.reason for result in put(fleet, **dump) if not result.successful] == []
    assert not list(folder.iterdir())


def test_a_slider_has_a_usual_range_and_values_beyond_it_are_still_taken(fleet):
    scheduler = fleet.start_scheduler()

    def slider():
        described = fleet.call(DescribeParameters, "agv_scheduler/describe_parameters", names=["agv_timeout"])
        return described.descriptors[0].floating_point_range[0].to_value

    assert slider() <= 600
    assert put(fleet, agv_timeout=1e6)[0].successful and slider() == 1e6
    assert not put(fleet, agv_timeout=-1.0)[0].successful
    until(lambda: "a parameter is refused: parameter agv_timeout must be a number from" in scheduler.log)


def test_a_misspelt_parameter_is_refused_and_that_of_another_node_is_passed_over(fleet, tmp_path):
    misspelt = fleet.start("scheduler_node", statefile=str(tmp_path / "plant.db"))
    assert misspelt.popen.wait(30) == 2
    assert 'unknown parameter "statefile" (did you mean "state_file"?)' in misspelt.log
    assert not list(tmp_path.rglob("*.db"))
    assert fleet.start_scheduler(claims_file="memory").warnings() == []
